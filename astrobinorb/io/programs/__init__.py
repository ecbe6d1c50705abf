"""Files whose layout another program or catalogue lays down."""

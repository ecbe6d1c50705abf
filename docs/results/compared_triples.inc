.. table:: compare_models in 100 triples (commit ``14e0efe``)

   ==================  ================
   Inner eccentricity  Called eccentric
   ==================  ================
   0.0                 0
   0.05                100
   ==================  ================

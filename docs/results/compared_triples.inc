.. table:: compare_models in 100 triples

   ==================  ================
   Inner eccentricity  Called eccentric
   ==================  ================
   0.0                 0
   0.05                100
   ==================  ================

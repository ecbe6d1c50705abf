.. table:: compare_models in 100 triples (version 0.3.0)

   ==================  ================
   Inner eccentricity  Called eccentric
   ==================  ================
   0.0                 0
   0.05                100
   ==================  ================

graph [
  label "kite"
  node [ id 0 label "K&#246;ln" Longitude 6.96 Latitude 50.94 ]
  node [ id 1 label "Zürich" Longitude 8.54 Latitude 47.37 ]
  node [ id 2 label "Le Mans" Longitude 0.2 Latitude 48.01 ]
  node [ id 3 label "Málaga" Longitude -4.42 Latitude 36.72 ]
  edge [ source 0 target 1 id "e0" ]
  edge [ source 1 target 2 id "e1" ]
  edge [ source 2 target 0 id "e2" ]
  edge [ source 2 target 3 id "e3" ]
]

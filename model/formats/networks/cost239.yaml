version: 1
name: cost239
description: >-
  The European COST 239 network, with the lengths in exactasmache/RSAinstances (MIT).
  Positions are schematic (x to the right, y upwards), and not to scale.
nodes:
  - {name: 1, position: [12, 10]}
  - {name: 2, position: [12, 2]}
  - {name: 3, position: [9, 8]}
  - {name: 4, position: [4, 10]}
  - {name: 5, position: [10, 4]}
  - {name: 6, position: [6, 6]}
  - {name: 7, position: [3, 7]}
  - {name: 8, position: [6, 3]}
  - {name: 9, position: [3, 3]}
  - {name: 10, position: [0, 7]}
  - {name: 11, position: [1, 0]}
links:
  - {a: 1, b: 2, km: 1310}
  - {a: 1, b: 3, km: 760}
  - {a: 1, b: 4, km: 390}
  - {a: 1, b: 7, km: 740}
  - {a: 2, b: 3, km: 550}
  - {a: 2, b: 5, km: 390}
  - {a: 2, b: 8, km: 450}
  - {a: 3, b: 4, km: 660}
  - {a: 3, b: 5, km: 210}
  - {a: 3, b: 6, km: 390}
  - {a: 4, b: 7, km: 340}
  - {a: 4, b: 8, km: 1090}
  - {a: 4, b: 10, km: 660}
  - {a: 5, b: 6, km: 220}
  - {a: 5, b: 8, km: 300}
  - {a: 5, b: 11, km: 930}
  - {a: 6, b: 7, km: 730}
  - {a: 6, b: 8, km: 400}
  - {a: 6, b: 9, km: 350}
  - {a: 7, b: 9, km: 565}
  - {a: 7, b: 10, km: 320}
  - {a: 8, b: 9, km: 600}
  - {a: 8, b: 11, km: 820}
  - {a: 9, b: 10, km: 730}
  - {a: 9, b: 11, km: 320}
  - {a: 10, b: 11, km: 820}

version: 1
name: cost239
description: >-
  The European COST 239 network, with the lengths in exactasmache/RSAinstances (MIT).
  Positions are schematic (x to the right, y upwards), and not to scale.
  The links' noise is what `lightgrove topology design` gives with GNPy 3.0.1 and its example equipment.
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
  - {a: 1, b: 2, km: 1310, gsnr_db: 19.13, split_osnr_db: 32}
  - {a: 1, b: 3, km: 760, gsnr_db: 20.45, split_osnr_db: 32}
  - {a: 1, b: 4, km: 390, gsnr_db: 22.94, split_osnr_db: 32}
  - {a: 1, b: 7, km: 740, gsnr_db: 20.63, split_osnr_db: 32}
  - {a: 2, b: 3, km: 550, gsnr_db: 22.2, split_osnr_db: 32}
  - {a: 2, b: 5, km: 390, gsnr_db: 22.94, split_osnr_db: 32}
  - {a: 2, b: 8, km: 450, gsnr_db: 23.03, split_osnr_db: 32}
  - {a: 3, b: 4, km: 660, gsnr_db: 21.04, split_osnr_db: 32}
  - {a: 3, b: 5, km: 210, gsnr_db: 24.77, split_osnr_db: 32}
  - {a: 3, b: 6, km: 390, gsnr_db: 22.94, split_osnr_db: 32}
  - {a: 4, b: 7, km: 340, gsnr_db: 24.43, split_osnr_db: 32}
  - {a: 4, b: 8, km: 1090, gsnr_db: 19.56, split_osnr_db: 32}
  - {a: 4, b: 10, km: 660, gsnr_db: 21.04, split_osnr_db: 32}
  - {a: 5, b: 6, km: 220, gsnr_db: 26.32, split_osnr_db: 32.1}
  - {a: 5, b: 8, km: 300, gsnr_db: 23.8, split_osnr_db: 32}
  - {a: 5, b: 11, km: 930, gsnr_db: 19.69, split_osnr_db: 32}
  - {a: 6, b: 7, km: 730, gsnr_db: 21.13, split_osnr_db: 32}
  - {a: 6, b: 8, km: 400, gsnr_db: 22.74, split_osnr_db: 32}
  - {a: 6, b: 9, km: 350, gsnr_db: 24.08, split_osnr_db: 32}
  - {a: 7, b: 9, km: 565, gsnr_db: 21.66, split_osnr_db: 32}
  - {a: 7, b: 10, km: 320, gsnr_db: 24.9, split_osnr_db: 32}
  - {a: 8, b: 9, km: 600, gsnr_db: 22.34, split_osnr_db: 32}
  - {a: 8, b: 11, km: 820, gsnr_db: 20.69, split_osnr_db: 32}
  - {a: 9, b: 10, km: 730, gsnr_db: 21.13, split_osnr_db: 32}
  - {a: 9, b: 11, km: 320, gsnr_db: 24.9, split_osnr_db: 32}
  - {a: 10, b: 11, km: 820, gsnr_db: 20.69, split_osnr_db: 32}

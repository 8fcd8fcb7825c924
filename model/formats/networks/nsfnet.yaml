version: 1
name: nsfnet
description: >-
  The 14-node NSFNET, with the lengths in exactasmache/RSAinstances (MIT), equal in Net2Plan.
  Positions are schematic (x to the right, y upwards), and not to scale.
  The links' noise is what `lightgrove topology design` gives with GNPy 3.0.1 and its example equipment.
nodes:
  - {name: 1, position: [1, 9]}
  - {name: 2, position: [0, 5]}
  - {name: 3, position: [1, 1]}
  - {name: 4, position: [3, 6]}
  - {name: 5, position: [5, 4]}
  - {name: 6, position: [7, 0]}
  - {name: 7, position: [7, 5]}
  - {name: 8, position: [9, 6]}
  - {name: 9, position: [12, 5]}
  - {name: 10, position: [11, 2]}
  - {name: 11, position: [10, 9]}
  - {name: 12, position: [15, 8]}
  - {name: 13, position: [14, 6]}
  - {name: 14, position: [15, 2]}
links:
  - {a: 1, b: 2, km: 1100, gsnr_db: 19.47, split_osnr_db: 32}
  - {a: 1, b: 3, km: 1600, gsnr_db: 18.13, split_osnr_db: 32}
  - {a: 1, b: 8, km: 2800, gsnr_db: 15.61, split_osnr_db: 32}
  - {a: 2, b: 3, km: 600, gsnr_db: 22.34, split_osnr_db: 32}
  - {a: 2, b: 4, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 3, b: 6, km: 2000, gsnr_db: 17.02, split_osnr_db: 32}
  - {a: 4, b: 5, km: 600, gsnr_db: 22.34, split_osnr_db: 32}
  - {a: 4, b: 11, km: 2400, gsnr_db: 16.39, split_osnr_db: 32}
  - {a: 5, b: 6, km: 1100, gsnr_db: 19.47, split_osnr_db: 32}
  - {a: 5, b: 7, km: 800, gsnr_db: 20.97, split_osnr_db: 32}
  - {a: 6, b: 10, km: 1200, gsnr_db: 19.07, split_osnr_db: 32}
  - {a: 6, b: 14, km: 2000, gsnr_db: 17.02, split_osnr_db: 32}
  - {a: 7, b: 8, km: 700, gsnr_db: 21.57, split_osnr_db: 32}
  - {a: 8, b: 9, km: 700, gsnr_db: 21.57, split_osnr_db: 32}
  - {a: 9, b: 10, km: 900, gsnr_db: 20.39, split_osnr_db: 32}
  - {a: 9, b: 12, km: 500, gsnr_db: 23.17, split_osnr_db: 32}
  - {a: 9, b: 13, km: 500, gsnr_db: 23.17, split_osnr_db: 32}
  - {a: 11, b: 12, km: 800, gsnr_db: 20.97, split_osnr_db: 32}
  - {a: 11, b: 13, km: 800, gsnr_db: 20.97, split_osnr_db: 32}
  - {a: 12, b: 14, km: 300, gsnr_db: 23.8, split_osnr_db: 32}
  - {a: 13, b: 14, km: 300, gsnr_db: 23.8, split_osnr_db: 32}

version: 1
name: usnet-short
description: >-
  The links of usnet, with the shorter lengths published in XLRON (micdoh/XLRON, MIT).
  Positions are schematic (x to the right, y upwards), and not to scale.
  The links' noise is what `lightgrove topology design` gives with GNPy 3.0.1 and its example equipment.
nodes:
  - {name: 1, position: [1, 8]}
  - {name: 2, position: [0, 6]}
  - {name: 3, position: [0, 4]}
  - {name: 4, position: [2, 3]}
  - {name: 5, position: [0, 1]}
  - {name: 6, position: [4, 6]}
  - {name: 7, position: [4, 4]}
  - {name: 8, position: [4, 1]}
  - {name: 9, position: [6, 4]}
  - {name: 10, position: [7, 1]}
  - {name: 11, position: [8, 7]}
  - {name: 12, position: [8, 5]}
  - {name: 13, position: [9, 3]}
  - {name: 14, position: [10, 1]}
  - {name: 15, position: [11, 7]}
  - {name: 16, position: [11, 5]}
  - {name: 17, position: [12, 3]}
  - {name: 18, position: [13, 1]}
  - {name: 19, position: [12, 9]}
  - {name: 20, position: [14, 8]}
  - {name: 21, position: [14, 6]}
  - {name: 22, position: [14, 4]}
  - {name: 23, position: [15, 3]}
  - {name: 24, position: [15, 1]}
links:
  - {a: 1, b: 2, km: 252, gsnr_db: 25.47, split_osnr_db: 32}
  - {a: 1, b: 6, km: 364, gsnr_db: 23.74, split_osnr_db: 32}
  - {a: 2, b: 3, km: 216, gsnr_db: 24.53, split_osnr_db: 32}
  - {a: 2, b: 6, km: 360, gsnr_db: 23.83, split_osnr_db: 32}
  - {a: 3, b: 4, km: 276, gsnr_db: 24.63, split_osnr_db: 32}
  - {a: 3, b: 5, km: 432, gsnr_db: 23.51, split_osnr_db: 32}
  - {a: 3, b: 7, km: 304, gsnr_db: 23.69, split_osnr_db: 32}
  - {a: 4, b: 5, km: 220, gsnr_db: 26.32, split_osnr_db: 32.1}
  - {a: 4, b: 7, km: 280, gsnr_db: 24.29, split_osnr_db: 32}
  - {a: 5, b: 8, km: 368, gsnr_db: 23.65, split_osnr_db: 32}
  - {a: 6, b: 7, km: 292, gsnr_db: 24, split_osnr_db: 32}
  - {a: 6, b: 9, km: 360, gsnr_db: 23.83, split_osnr_db: 32}
  - {a: 6, b: 11, km: 572, gsnr_db: 21.57, split_osnr_db: 32}
  - {a: 7, b: 8, km: 464, gsnr_db: 22.45, split_osnr_db: 32}
  - {a: 7, b: 9, km: 328, gsnr_db: 24.72, split_osnr_db: 32}
  - {a: 8, b: 10, km: 272, gsnr_db: 24.74, split_osnr_db: 32}
  - {a: 9, b: 10, km: 440, gsnr_db: 23.31, split_osnr_db: 32}
  - {a: 9, b: 11, km: 364, gsnr_db: 23.74, split_osnr_db: 32}
  - {a: 9, b: 12, km: 320, gsnr_db: 24.9, split_osnr_db: 32}
  - {a: 10, b: 13, km: 320, gsnr_db: 24.9, split_osnr_db: 32}
  - {a: 10, b: 14, km: 268, gsnr_db: 24.97, split_osnr_db: 32}
  - {a: 11, b: 12, km: 288, gsnr_db: 24.09, split_osnr_db: 32}
  - {a: 11, b: 15, km: 344, gsnr_db: 24.33, split_osnr_db: 32}
  - {a: 11, b: 19, km: 648, gsnr_db: 21.16, split_osnr_db: 32}
  - {a: 12, b: 13, km: 236, gsnr_db: 25.91, split_osnr_db: 32.1}
  - {a: 12, b: 16, km: 280, gsnr_db: 24.29, split_osnr_db: 32}
  - {a: 13, b: 14, km: 244, gsnr_db: 25.7, split_osnr_db: 32}
  - {a: 13, b: 17, km: 332, gsnr_db: 24.63, split_osnr_db: 32}
  - {a: 14, b: 18, km: 388, gsnr_db: 22.97, split_osnr_db: 32}
  - {a: 15, b: 16, km: 228, gsnr_db: 26.12, split_osnr_db: 32.1}
  - {a: 15, b: 20, km: 272, gsnr_db: 24.74, split_osnr_db: 32}
  - {a: 16, b: 17, km: 224, gsnr_db: 26.22, split_osnr_db: 32.1}
  - {a: 16, b: 21, km: 288, gsnr_db: 24.09, split_osnr_db: 32}
  - {a: 16, b: 22, km: 272, gsnr_db: 24.74, split_osnr_db: 32}
  - {a: 17, b: 18, km: 280, gsnr_db: 24.29, split_osnr_db: 32}
  - {a: 17, b: 22, km: 168, gsnr_db: 26.67, split_osnr_db: 32}
  - {a: 17, b: 23, km: 364, gsnr_db: 23.74, split_osnr_db: 32}
  - {a: 18, b: 24, km: 280, gsnr_db: 24.29, split_osnr_db: 32}
  - {a: 19, b: 20, km: 188, gsnr_db: 25.61, split_osnr_db: 32}
  - {a: 20, b: 21, km: 216, gsnr_db: 24.53, split_osnr_db: 32}
  - {a: 21, b: 22, km: 164, gsnr_db: 26.83, split_osnr_db: 32}
  - {a: 22, b: 23, km: 260, gsnr_db: 25.22, split_osnr_db: 32}
  - {a: 23, b: 24, km: 180, gsnr_db: 26.04, split_osnr_db: 32}

version: 1
name: usnet
description: >-
  The 24-node US backbone, with the lengths in common use in the WDM literature.
  Public copies differ slightly on links 2-3 and 3-5.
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
  - {a: 1, b: 2, km: 800, gsnr_db: 20.97, split_osnr_db: 32}
  - {a: 1, b: 6, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 2, b: 3, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 2, b: 6, km: 950, gsnr_db: 20.5, split_osnr_db: 32}
  - {a: 3, b: 4, km: 250, gsnr_db: 25.53, split_osnr_db: 32}
  - {a: 3, b: 5, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 3, b: 7, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 4, b: 5, km: 800, gsnr_db: 20.97, split_osnr_db: 32}
  - {a: 4, b: 7, km: 850, gsnr_db: 20.01, split_osnr_db: 32}
  - {a: 5, b: 8, km: 1200, gsnr_db: 19.07, split_osnr_db: 32}
  - {a: 6, b: 7, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 6, b: 9, km: 1200, gsnr_db: 19.07, split_osnr_db: 32}
  - {a: 6, b: 11, km: 1900, gsnr_db: 17.27, split_osnr_db: 32}
  - {a: 7, b: 8, km: 1150, gsnr_db: 19.53, split_osnr_db: 32}
  - {a: 7, b: 9, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 8, b: 10, km: 900, gsnr_db: 20.39, split_osnr_db: 32}
  - {a: 9, b: 10, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 9, b: 11, km: 1400, gsnr_db: 18.81, split_osnr_db: 32}
  - {a: 9, b: 12, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 10, b: 13, km: 950, gsnr_db: 20.5, split_osnr_db: 32}
  - {a: 10, b: 14, km: 850, gsnr_db: 20.01, split_osnr_db: 32}
  - {a: 11, b: 12, km: 900, gsnr_db: 20.39, split_osnr_db: 32}
  - {a: 11, b: 15, km: 1300, gsnr_db: 18.3, split_osnr_db: 32}
  - {a: 11, b: 19, km: 2600, gsnr_db: 15.99, split_osnr_db: 32}
  - {a: 12, b: 13, km: 900, gsnr_db: 20.39, split_osnr_db: 32}
  - {a: 12, b: 16, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 13, b: 14, km: 650, gsnr_db: 21.14, split_osnr_db: 32}
  - {a: 13, b: 17, km: 1100, gsnr_db: 19.47, split_osnr_db: 32}
  - {a: 14, b: 18, km: 1200, gsnr_db: 19.07, split_osnr_db: 32}
  - {a: 15, b: 16, km: 600, gsnr_db: 22.34, split_osnr_db: 32}
  - {a: 15, b: 20, km: 1300, gsnr_db: 18.3, split_osnr_db: 32}
  - {a: 16, b: 17, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 16, b: 21, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 16, b: 22, km: 800, gsnr_db: 20.97, split_osnr_db: 32}
  - {a: 17, b: 18, km: 800, gsnr_db: 20.97, split_osnr_db: 32}
  - {a: 17, b: 22, km: 850, gsnr_db: 20.01, split_osnr_db: 32}
  - {a: 17, b: 23, km: 1000, gsnr_db: 19.9, split_osnr_db: 32}
  - {a: 18, b: 24, km: 900, gsnr_db: 20.39, split_osnr_db: 32}
  - {a: 19, b: 20, km: 1200, gsnr_db: 19.07, split_osnr_db: 32}
  - {a: 20, b: 21, km: 700, gsnr_db: 21.57, split_osnr_db: 32}
  - {a: 21, b: 22, km: 300, gsnr_db: 23.8, split_osnr_db: 32}
  - {a: 22, b: 23, km: 600, gsnr_db: 22.34, split_osnr_db: 32}
  - {a: 23, b: 24, km: 900, gsnr_db: 20.39, split_osnr_db: 32}

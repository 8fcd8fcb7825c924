version: 1
name: kite
nodes:
  - {name: Köln, kind: mc, converter: true}
  - {name: Zürich, kind: dac}
  - name: Le Mans
    kind: doc
  - Málaga
links:
  - {a: Köln, b: Zürich, km: 512.5}
  - {a: Zürich, b: Le Mans, km: 1240}
  - {a: Le Mans, b: Köln, km: 730.25}
  - a: Le Mans
    b: Málaga
    km: 1810

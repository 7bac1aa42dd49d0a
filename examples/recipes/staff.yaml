teams: [front, trade]
staff:
  - { login: ada, team: front, floor: 1 }
  - { login: bo, team: trade, floor: 2 }
  - { login: bo, team: trade, floor: 3 }
  - { login: cy, team: finance, floor: 4 }

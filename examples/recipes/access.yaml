groups:
  - { id: staff, users: [dee], includes: [developers, finance] }
  - { id: developers, users: [ada], includes: [on-call] }
  - { id: on-call, users: [bo], includes: [developers] }
  - { id: finance, users: [cy] }
resources:
  - { name: wiki, allows: [staff] }
  - { name: production, allows: [on-call] }
  - { name: payroll, allows: [finance] }

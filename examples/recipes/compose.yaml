services:
  web: { depends_on: { api: { condition: service_started } } }
  api: { depends_on: [database, cache] }
  backup: { depends_on: [database] }
  database: { image: postgres }
  cache: { image: redis }

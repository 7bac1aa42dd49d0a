openapi: 3.1.0
info: { title: Folders, version: "1" }
paths:
  /folders:
    get:
      responses:
        "200":
          description: The top folder
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Folder" }
components:
  schemas:
    Folder:
      type: object
      properties:
        size: { $ref: "#/components/schemas/Size" }
        parent: { $ref: "#/components/schemas/Folder" }
    Size: { type: integer }
    Share:
      type: object
      properties:
        guest: { $ref: "#/components/schemas/Guest" }
    Guest:
      type: object
      properties:
        share: { $ref: "#/components/schemas/Share" }

openapi: 3.1.0
info: { title: Folders, version: "3" }
paths:
  /folders:
    get:
      responses:
        "200":
          description: The top folder
          content:
            application/json:
              schema:
                type: object
                properties:
                  parent: { $ref: "#/components/schemas/Directory" }
                  size: { type: integer }
components:
  schemas:
    Directory:
      type: object
      properties:
        parent: { $ref: "#/components/schemas/Directory" }
        size: { type: string }

paths:
  /api/v1/pins:
    get:
      operationId: listPins
      summary: List the pinned names and ids
      responses:
        '200': {$ref: '#/components/responses/Pins'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/pins/files/{name}:
    parameters: [{$ref: '#/components/parameters/name'}]
    put:
      operationId: pinName
      summary: Fetch and keep each version of a name
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/Pin'}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: unpinName
      summary: Take a name's pin off
      security: [token: []]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/pins/content/{id}:
    parameters: [{$ref: '#/components/parameters/id'}]
    put:
      operationId: pinID
      summary: Fetch and keep a file
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/Pin'}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: unpinID
      summary: Take all of a file's pins off
      security: [token: []]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

paths:
  /api/v1/blocks:
    get:
      operationId: listBlocks
      summary: List the blocked names and ids
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/Blocks'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/blocks/files/{name}:
    parameters: [{$ref: '#/components/parameters/name'}]
    put:
      operationId: blockName
      summary: Block a name and its files on this router
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/Block'}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: unblockName
      summary: Lift a name's block
      security: [token: []]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/blocks/content/{id}:
    parameters: [{$ref: '#/components/parameters/id'}]
    put:
      operationId: blockID
      summary: Block a file on this router
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/Block'}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: unblockID
      summary: Lift a file's block
      security: [token: []]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/withdrawals/files/{name}:
    parameters: [{$ref: '#/components/parameters/name'}]
    put:
      operationId: withdrawName
      summary: Take back a name, and have the mesh drop its file
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/Withdrawal'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/withdrawals/content/{id}:
    parameters: [{$ref: '#/components/parameters/id'}]
    put:
      operationId: withdrawID
      summary: Take back all of a file's names, and have the mesh drop it
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/Withdrawal'}
        default: {$ref: '#/components/responses/Error'}

components:
  parameters:
    capability: {name: Earshot-Capability, in: header, required: true, schema: {type: string}}
    shares: {name: shares, in: query, schema: {type: integer}, description: How many shares to make.}
    need: {name: need, in: query, schema: {type: integer}, description: How many give the file.}
    version: {name: version, in: query, schema: {type: string}, description: The tag of the version to read.}
    replace: {name: replace, in: query, schema: {type: string}, description: 'Tags, with commas between. The update is refused if the file has any other version.'}

paths:
  /vault:
    post:
      operationId: vaultPut
      summary: Store a private file
      security: [token: []]
      parameters: [{$ref: '#/components/parameters/shares'}, {$ref: '#/components/parameters/need'}]
      requestBody: {required: true, content: {application/octet-stream: {}}}
      responses:
        '201': {$ref: '#/components/responses/VaultReceipt'}
        default: {$ref: '#/components/responses/Error'}
    get:
      operationId: vaultGet
      summary: Read a private file
      parameters: [{$ref: '#/components/parameters/capability'}, {$ref: '#/components/parameters/version'}]
      responses:
        '200':
          description: The bytes. Earshot-Version and Earshot-Tag name their version. Earshot-Other-Versions has the tag of each that is kept beside it.
          content: {'application/octet-stream': {}}
        default: {$ref: '#/components/responses/Error'}
    put:
      operationId: vaultUpdate
      summary: Replace a private file
      security: [token: []]
      parameters: [{$ref: '#/components/parameters/capability'}, {$ref: '#/components/parameters/shares'}, {$ref: '#/components/parameters/need'}, {$ref: '#/components/parameters/replace'}]
      requestBody: {required: true, content: {application/octet-stream: {}}}
      responses:
        '200': {$ref: '#/components/responses/VaultVersion'}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: vaultRemove
      summary: Delete a private file
      security: [token: []]
      parameters: [{$ref: '#/components/parameters/capability'}]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/vault:
    get:
      operationId: vaultDescribe
      summary: Say where a private file's shares are
      parameters: [{$ref: '#/components/parameters/capability'}]
      responses:
        '200': {$ref: '#/components/responses/VaultFile'}
        default: {$ref: '#/components/responses/Error'}

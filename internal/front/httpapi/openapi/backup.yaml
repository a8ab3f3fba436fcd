paths:
  /api/v1/backup:
    post:
      operationId: backup
      summary: Get the router's identity, settings, names and pins as one file
      security: [token: []]
      responses:
        '200': {description: The backup. It holds the router's secrets., content: {'application/octet-stream': {}}}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/restore:
    get:
      operationId: restoreReport
      summary: Say which names and pins of a restored backup are not back yet
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/Restore'}
        default: {$ref: '#/components/responses/Error'}
    post:
      operationId: restoreRetry
      summary: Start another try for what is missing
      security: [token: []]
      parameters:
        - {name: republish, in: query, description: Publish again the names that the mesh has forgotten., schema: {type: boolean}}
      responses:
        '200': {$ref: '#/components/responses/Restore'}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: restoreFinish
      summary: Give up what is missing
      security: [token: []]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

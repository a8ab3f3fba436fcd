paths:
  /api/v1/check:
    post:
      operationId: check
      summary: Read and verify all that the router stores
      security: [token: []]
      parameters:
        - {name: repair, in: query, description: Repair what can be repaired., schema: {type: boolean}}
      responses:
        '200': {$ref: '#/components/responses/Check'}
        default: {$ref: '#/components/responses/Error'}

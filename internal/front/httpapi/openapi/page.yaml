paths:
  /api/v1/visit:
    get:
      operationId: visit
      summary: Say where a visitor is, and what they may do
      responses:
        '200': {$ref: '#/components/responses/Visit'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/library:
    get:
      operationId: browse
      summary: Give one page of a folder or a search
      parameters:
        - {name: folder, in: query, schema: {type: string}, description: The folder to list.}
        - {name: search, in: query, schema: {type: string}, description: Words to find in names.}
        - {name: offset, in: query, schema: {type: integer}, description: How many entries to skip.}
        - {name: limit, in: query, schema: {type: integer}, description: 'From 1 to 500, and by default 50.'}
      responses:
        '200': {$ref: '#/components/responses/Listing'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/nearness:
    get:
      operationId: locate
      summary: Say whether files can be had now, and from how far
      parameters:
        - {name: id, in: query, required: true, schema: {type: array, minItems: 1, maxItems: 100, items: {type: string}}}
      responses:
        '200': {$ref: '#/components/responses/Nearnesses'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/links/{name}:
    parameters: [{$ref: '#/components/parameters/name'}]
    get:
      operationId: link
      summary: Make a link to a file's page, and its QR code
      responses:
        '200': {$ref: '#/components/responses/PageLink'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/guests/{name}:
    parameters: [{$ref: '#/components/parameters/name'}]
    put:
      operationId: publishAsGuest
      summary: Publish a file without the token, within the guests' quota
      requestBody: {required: true, content: {application/octet-stream: {}}}
      responses:
        '201': {$ref: '#/components/responses/File'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/map:
    get:
      operationId: describeMap
      summary: Give the map as a NetJSON NetworkGraph
      responses:
        '200': {$ref: '#/components/responses/Graph'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/history:
    get:
      operationId: history
      summary: Give hits and savings over time
      parameters:
        - {name: step, in: query, schema: {type: integer}, description: Minutes in each step.}
      responses:
        '200': {$ref: '#/components/responses/History'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/holdings:
    get:
      operationId: holdings
      summary: List this router's largest copies; with the token, web files have their URLs
      parameters:
        - {name: class, in: query, schema: {type: string, enum: [pinned, original, demand, optional]}}
        - {name: limit, in: query, schema: {type: integer}, description: 'From 1 to 500, and by default 50.'}
      responses:
        '200': {$ref: '#/components/responses/Holdings'}
        default: {$ref: '#/components/responses/Error'}

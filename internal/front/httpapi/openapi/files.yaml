paths:
  /files/{name}:
    parameters: [{$ref: '#/components/parameters/name'}]
    get:
      operationId: getFile
      summary: Download a file by its name, from anywhere in the mesh
      responses:
        '200': {description: The bytes. The ETag is the id., content: {'*/*': {}}}
        '206': {description: The ranges that were asked for., content: {'*/*': {}}}
        '304': {description: The client has this version.}
        default: {$ref: '#/components/responses/Error'}
    put:
      operationId: publish
      summary: Publish a file, and pin it on this router
      security: [token: []]
      parameters: [{name: copies, in: query, schema: {type: string}, description: 'How many routers are to hold it: 1 to 32, or all.'}]
      requestBody: {required: true, content: {application/octet-stream: {}}}
      responses:
        '201': {$ref: '#/components/responses/File'}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: removeName
      summary: Take back a name that this router published
      security: [token: []]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

  /content/{id}:
    parameters: [{$ref: '#/components/parameters/id'}]
    get:
      operationId: getContent
      summary: Download a file by its id, from anywhere in the mesh
      responses:
        '200': {description: The bytes. The ETag is the id., content: {'*/*': {}}}
        '206': {description: The ranges that were asked for., content: {'*/*': {}}}
        '304': {description: The client has this version.}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: removeCopy
      summary: Delete this router's copy
      security: [token: []]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

  /torrents/{name}:
    parameters: [{$ref: '#/components/parameters/name'}]
    get:
      operationId: getTorrent
      summary: Make a torrent; the name is followed by .torrent
      responses:
        '200': {description: A torrent whose web seed is this router., content: {'application/x-bittorrent': {}}}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/files:
    get:
      operationId: listFiles
      summary: List the mesh's names
      parameters:
        - {name: prefix, in: query, schema: {type: string}, description: What they start with.}
        - {name: after, in: query, schema: {type: string}, description: The "next" of the answer before.}
        - {name: count, in: query, schema: {type: boolean}, description: With false it is not asked which have too few copies.}
      responses:
        '200': {$ref: '#/components/responses/Files'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/files/{name}:
    parameters: [{$ref: '#/components/parameters/name'}]
    get:
      operationId: describeFile
      summary: Say which file has a name
      responses:
        '200': {$ref: '#/components/responses/File'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/content:
    get:
      operationId: listCopies
      summary: List up to 1,000 of this router's copies
      parameters: [{name: after, in: query, schema: {type: string}, description: The last id of the page before.}]
      responses:
        '200': {$ref: '#/components/responses/Copies'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/content/{id}:
    parameters: [{$ref: '#/components/parameters/id'}]
    get:
      operationId: describeCopy
      summary: Describe this router's copy, fetching nothing
      responses:
        '200': {$ref: '#/components/responses/Copy'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/directory/{id}:
    parameters: [{$ref: '#/components/parameters/id'}]
    get:
      operationId: describePlacement
      summary: Give the keeper's account of a file
      responses:
        '200': {$ref: '#/components/responses/Placement'}
        default: {$ref: '#/components/responses/Error'}

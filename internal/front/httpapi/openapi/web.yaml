paths:
  /api/v1/web/pins:
    get:
      operationId: listWebPins
      summary: List the pinned URLs
      security: [token: []]
      responses:
        '200': {$ref: '#/components/responses/WebPins'}
        default: {$ref: '#/components/responses/Error'}
    post:
      operationId: pinURL
      summary: Fetch and keep a URL
      security: [token: []]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [url], properties: {url: {type: string}}}}}
      responses:
        '200': {$ref: '#/components/responses/WebPin'}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: unpinURL
      summary: Take a URL's pin off
      security: [token: []]
      parameters: [{name: url, in: query, required: true, schema: {type: string}, description: The pinned URL.}]
      responses:
        '204': {description: Done.}
        default: {$ref: '#/components/responses/Error'}

  /mirror/{mirror}/{path}:
    parameters: [{name: mirror, in: path, required: true, schema: {type: string}}, {name: path, in: path, required: true, schema: {type: string}}]
    get:
      operationId: getMirrored
      summary: Get a file of an upstream, through the cache
      responses:
        '200': {description: The upstream's answer., content: {'*/*': {}}}
        default: {$ref: '#/components/responses/Error'}

  /proxy.pac:
    get:
      operationId: getPAC
      summary: Set a browser's proxy
      responses:
        '200': {description: A script that sends plain HTTP through this router., content: {'application/x-ns-proxy-autoconfig': {}}}
        default: {$ref: '#/components/responses/Error'}

  /wpad.dat:
    get:
      operationId: getWPAD
      summary: Set a browser's proxy, by discovery
      responses:
        '200': {description: A script that sends plain HTTP through this router., content: {'application/x-ns-proxy-autoconfig': {}}}
        default: {$ref: '#/components/responses/Error'}

openapi: 3.0.3
info:
  title: Earshot
  description: >-
    One router's HTTP API. Each GET also answers HEAD. The same port is a web proxy,
    which takes absolute URLs and CONNECT.
  license: {name: Apache-2.0}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: What the router's admin.token holds.}
  parameters:
    name:
      name: name
      in: path
      required: true
      description: Up to 512 bytes of UTF-8. The slashes between folders may be escaped or not.
      schema: {type: string}
    id:
      name: id
      in: path
      required: true
      schema: {type: string, pattern: '^[0-9a-fA-F]{64}$'}

paths:
  /healthz:
    get:
      operationId: health
      summary: Say that the daemon runs
      responses:
        '200': {description: It does., content: {'text/plain': {}}}
        default: {$ref: '#/components/responses/Error'}

  /metrics:
    get:
      operationId: metrics
      summary: Give the status to Prometheus
      responses:
        '200': {description: The text format., content: {'text/plain': {}}}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/status:
    get:
      operationId: status
      summary: Describe this router
      responses:
        '200': {$ref: '#/components/responses/Status'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/peers:
    get:
      operationId: listPeers
      summary: List the other routers, nearest first
      responses:
        '200': {$ref: '#/components/responses/Peers'}
        default: {$ref: '#/components/responses/Error'}

  /api/v1/openapi.json:
    get:
      operationId: describeAPI
      summary: Describe the API
      responses:
        '200': {description: This document., content: {'application/json': {}}}
        default: {$ref: '#/components/responses/Error'}

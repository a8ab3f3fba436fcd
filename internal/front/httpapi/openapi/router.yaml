openapi: 3.0.3
info:
  title: Earshot
  description: >-
    One router's HTTP API. Each GET also answers HEAD. The same port is a web proxy,
    which takes absolute URLs and CONNECT.
  license: {name: Apache-2.0}

components:
  schemas:
    Error:
      required: [status, code, error]
      properties:
        code:
          description: >-
            Says which failure it is, and keeps its meaning from one version to the next.
            More may be added, so go by the status if a code is unknown to you.
            General ones: bad_request, unauthorized, forbidden, not_found, timeout, conflict,
            removed, length_required, too_large, busy, blocked, bad_gateway, unavailable,
            no_room, failed.
            Of names, files, pins and the blocklist: bad_name, unknown_name, unknown_file,
            not_held, name_taken, published, not_published, no_keeper, not_pinned,
            too_many_pins, pin_quota, not_blocked, too_many_blocks.
            Of the web and the vault: not_shareable, bad_capability, unknown_capability,
            bad_scheme, read_only, too_few_routers, too_few_shares, no_steward, holder_failed.
        error:
          description: Says it to a person, and may be reworded.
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

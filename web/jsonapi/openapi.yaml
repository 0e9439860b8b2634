openapi: 3.0.3
info:
  title: Gerbang's JSON API
  version: "1"
  description: >-
    For service accounts. A token acts as its owner, narrowed by its scopes. No token can
    approve anything, or read a secret. A list is newest first, with 50 rows to a page.
    Answers may gain fields, and errors may gain codes.
servers:
  - url: /api/v1
security:
  - token: []
paths:
  /partners:
    get:
      operationId: listPartners
      summary: Partners and applicants
      description: Needs the scope read_partners.
      parameters:
        - $ref: "#/components/parameters/search"
        - $ref: "#/components/parameters/status"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [data, next]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/Partner"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Problem"}
  /partners/{id}:
    get:
      operationId: getPartner
      summary: One partner, with its dossier
      description: Needs the scope read_partners.
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200":
          description: The record.
          content:
            application/json:
              schema:
                type: object
                required: [data]
                properties:
                  data: {$ref: "#/components/schemas/Partner"}
        default: {$ref: "#/components/responses/Problem"}
  /clients:
    get:
      operationId: listClients
      summary: Clients
      description: Needs the scope read_clients.
      parameters:
        - $ref: "#/components/parameters/partner"
        - $ref: "#/components/parameters/mode"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [data, next]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/Client"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Problem"}
  /keys:
    get:
      operationId: listKeys
      summary: The keys and secrets that work, and when they expire
      description: Needs the scope read_keys.
      parameters:
        - $ref: "#/components/parameters/partner"
        - $ref: "#/components/parameters/mode"
        - $ref: "#/components/parameters/credential"
        - $ref: "#/components/parameters/concern"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [data, next]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/Key"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Problem"}
  /changes:
    get:
      operationId: listChanges
      summary: Changes
      description: Needs the scope read_changes.
      parameters:
        - $ref: "#/components/parameters/partner"
        - $ref: "#/components/parameters/status"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [data, next]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/Change"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Problem"}
  /changes/{id}:
    get:
      operationId: getChange
      summary: One change, with what it alters
      description: Needs the scope read_changes.
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200":
          description: The record.
          content:
            application/json:
              schema:
                type: object
                required: [data]
                properties:
                  data: {$ref: "#/components/schemas/Change"}
        default: {$ref: "#/components/responses/Problem"}
  /transactions:
    get:
      operationId: listTransactions
      summary: Top-ups and forwarded transactions
      description: Needs the scope read_transactions.
      parameters:
        - $ref: "#/components/parameters/partner"
        - $ref: "#/components/parameters/client_id"
        - $ref: "#/components/parameters/mode"
        - $ref: "#/components/parameters/status"
        - $ref: "#/components/parameters/service"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/amount_from"
        - $ref: "#/components/parameters/amount_to"
        - $ref: "#/components/parameters/wallet"
        - $ref: "#/components/parameters/backend"
        - $ref: "#/components/parameters/customer"
        - $ref: "#/components/parameters/reference"
        - $ref: "#/components/parameters/cause"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [data, next]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/Transaction"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Problem"}
  /events:
    get:
      operationId: listEvents
      summary: The audit log
      description: Needs the scope read_events.
      parameters:
        - $ref: "#/components/parameters/partner"
        - $ref: "#/components/parameters/action"
        - $ref: "#/components/parameters/actor"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/object"
        - $ref: "#/components/parameters/address"
        - $ref: "#/components/parameters/by"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [data, next]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/Event"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Problem"}
  /partners/{id}/dossier-edits:
    post:
      operationId: proposeDossierEdit
      summary: Propose new values for some fields of a dossier
      description: Needs the scope propose_dossiers.
      parameters:
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/key"
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/DossierEdit"}
      responses:
        "202": {$ref: "#/components/responses/Proposed"}
        default: {$ref: "#/components/responses/Problem"}
  /partners/{id}/addresses:
    post:
      operationId: proposeAddress
      summary: Propose more entries for a live client's whitelist
      description: Needs the scope propose_dossiers.
      parameters:
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/key"
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Addresses"}
      responses:
        "202": {$ref: "#/components/responses/Proposed"}
        default: {$ref: "#/components/responses/Problem"}
  /partners/{id}/fundings:
    post:
      operationId: proposeFunding
      summary: Propose a funding
      description: Needs the scope propose_fundings.
      parameters:
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/key"
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Funding"}
      responses:
        "202": {$ref: "#/components/responses/Proposed"}
        default: {$ref: "#/components/responses/Problem"}
  /partners/{id}/key-challenge:
    get:
      operationId: getKeyChallenge
      summary: The text to sign with a new private key
      description: Needs the scope propose_keys.
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200":
          description: The record.
          content:
            application/json:
              schema:
                type: object
                required: [data]
                properties:
                  data: {$ref: "#/components/schemas/Challenge"}
        default: {$ref: "#/components/responses/Problem"}
  /partners/{id}/key-rotations:
    post:
      operationId: proposeKey
      summary: Propose a new live RSA key
      description: Needs the scope propose_keys.
      parameters:
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/key"
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/KeyRotation"}
      responses:
        "202": {$ref: "#/components/responses/Proposed"}
        default: {$ref: "#/components/responses/Problem"}
  /partners/{id}/secret-rotations:
    post:
      operationId: proposeSecret
      summary: Propose a new live secret, which goes to the partner's PICs
      description: Needs the scope propose_keys.
      parameters:
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/key"
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/SecretRotation"}
      responses:
        "202": {$ref: "#/components/responses/Proposed"}
        default: {$ref: "#/components/responses/Problem"}
  /partners/{id}/suspension:
    post:
      operationId: suspendPartner
      summary: Suspend a partner at once
      description: Needs the scope suspend_partners.
      parameters:
        - $ref: "#/components/parameters/id"
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Reason"}
      responses:
        "200":
          description: The partner is suspended, now or already.
          content:
            application/json:
              schema:
                type: object
                required: [data]
                properties:
                  data: {$ref: "#/components/schemas/Suspension"}
        default: {$ref: "#/components/responses/Problem"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: "A service account's token, which starts with gsa_."}
  parameters:
    id: {name: id, in: path, required: true, schema: {type: integer, minimum: 1}}
    key:
      name: Idempotency-Key
      in: header
      required: true
      description: The same key with the same input proposes once. With other input it is refused.
      schema: {type: string, minLength: 1, maxLength: 255}
    action: {name: action, in: query, schema: {type: string}}
    actor: {name: actor, in: query, schema: {type: string}, description: "A client id, or a part of a person's name or email address."}
    address: {name: address, in: query, schema: {type: string}}
    amount_from: {name: amount_from, in: query, schema: {type: string}}
    amount_to: {name: amount_to, in: query, schema: {type: string}}
    backend: {name: backend, in: query, schema: {type: string}}
    by: {name: by, in: query, schema: {type: string}, description: "Either people or clients."}
    cause: {name: cause, in: query, schema: {type: string}}
    client_id: {name: client_id, in: query, schema: {type: string}}
    concern: {name: concern, in: query, schema: {type: string}, description: "One of old, expiring, unused, from_outside and uncollected."}
    credential: {name: credential, in: query, schema: {type: string}, description: "Either key or secret."}
    customer: {name: customer, in: query, schema: {type: string}}
    from: {name: from, in: query, schema: {type: string}, description: "The first day, in WIB, such as 2026-03-09."}
    kind: {name: kind, in: query, schema: {type: string}}
    mode: {name: mode, in: query, schema: {type: string}, description: "Either live or sandbox."}
    object: {name: object, in: query, schema: {type: string}, description: "An id, or with no kind also a name."}
    page: {name: page, in: query, schema: {type: string}, description: "The next of the page before."}
    partner: {name: partner, in: query, schema: {type: string}, description: "A partner's id."}
    reference: {name: reference, in: query, schema: {type: string}}
    search: {name: search, in: query, schema: {type: string}, description: "A name, a client id, an NPWP or whatever else the console's search finds a partner by."}
    service: {name: service, in: query, schema: {type: string}, description: "A SNAP code, or a group of services."}
    status: {name: status, in: query, schema: {type: string}}
    to: {name: to, in: query, schema: {type: string}, description: "The last day, in WIB."}
    wallet: {name: wallet, in: query, schema: {type: string}}
  responses:
    Proposed:
      description: The change has been proposed. A second person decides it in the console.
      headers:
        Idempotent-Replayed: {schema: {type: string}, description: Is true for a repeat.}
      content:
        application/json:
          schema:
            type: object
            required: [data]
            properties:
              data: {$ref: "#/components/schemas/Proposal"}
    Problem:
      description: A refusal, as RFC 9457 has it. Statuses 429 and 503 have Retry-After.
      content:
        application/problem+json:
          schema: {$ref: "#/components/schemas/Problem"}
  schemas:
    Next: {type: string, nullable: true, description: "Send it as page, with the same filters. It is null on the last page."}
    ClientName: {type: string, description: "The name of a further live client. Leave it out for the partner's first."}
    Object:
      type: object
      additionalProperties: false
      required: [kind, id, name]
      properties:
        kind: {type: string}
        id: {type: string}
        name: {type: string}
    Partner:
      type: object
      additionalProperties: false
      required: [id, name, status, status_since, channel, version, created_at]
      properties:
        id: {type: integer}
        name: {type: string}
        status: {type: string, description: "Such as active, suspended or terminated."}
        status_since: {type: string, format: date-time}
        channel: {type: string, description: "How its application came in."}
        version: {type: integer, description: "Of the dossier in force, and 0 before the first approval."}
        created_at: {type: string, format: date-time}
        dossier: {type: object, additionalProperties: {type: string}, description: "Only when one approved partner is asked for. A dossier edit takes these names and spellings."}
    Client:
      type: object
      additionalProperties: false
      required: [client_id, partner_id, name, mode, status, created_at]
      properties:
        client_id: {type: string}
        partner_id: {type: integer}
        name: {type: string, description: "Empty for the partner's first client in its mode."}
        mode: {type: string, enum: [live, sandbox]}
        status: {type: string, description: "One of working, suspended and terminated. Its partner has a status too."}
        created_at: {type: string, format: date-time}
    Key:
      type: object
      additionalProperties: false
      required: [id, credential, fingerprint, client_id, partner_id, mode, created_at]
      properties:
        id: {type: integer}
        credential: {type: string, description: "Either key or secret. A secret's value is never given."}
        fingerprint: {type: string}
        client_id: {type: string}
        partner_id: {type: integer}
        mode: {type: string, enum: [live, sandbox]}
        created_at: {type: string, format: date-time}
        last_used_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time, description: "Absent while it has no end."}
        ending: {type: string, description: "Why it will end then."}
    Change:
      type: object
      additionalProperties: false
      required: [id, kind, status, subject, proposed_by, proposed_at]
      properties:
        id: {type: integer}
        kind: {type: string}
        status: {type: string, description: "One of awaiting, scheduled, approved, returned, rejected, withdrawn and overtaken."}
        partner_id: {type: integer}
        subject: {$ref: "#/components/schemas/Object"}
        reason: {type: string}
        proposed_by: {type: string}
        proposed_at: {type: string, format: date-time}
        decided_by: {type: string}
        decided_at: {type: string, format: date-time}
        note: {type: string}
        message: {type: string, description: "The decider's, for the partner."}
        before: {type: object, additionalProperties: {type: string}, description: "Only when one change is asked for."}
        after: {type: object, additionalProperties: {type: string}, description: "Only when one change is asked for."}
    Transaction:
      type: object
      additionalProperties: false
      required: [reference, partner_reference, external_id, partner_id, mode, service, status, created_at]
      properties:
        reference: {type: string, description: "Gerbang's."}
        partner_reference: {type: string}
        external_id: {type: string}
        partner_id: {type: integer}
        mode: {type: string, enum: [live, sandbox]}
        service: {type: string, description: "Its SNAP code, such as 38."}
        customer: {type: string}
        amount: {type: string, description: "In rupiah, such as 10000.00. Absent if it could not be read."}
        fee: {type: string, description: "What a top-up was charged."}
        status: {type: string, description: "One of succeeded, pending, unknown, failed and refunded."}
        cause: {type: string}
        response_code: {type: string}
        wallet: {type: string}
        wallet_reference: {type: string}
        backend: {type: string, description: "For staff only."}
        backend_reference: {type: string}
        created_at: {type: string, format: date-time}
    Event:
      type: object
      additionalProperties: false
      required: [id, at, action, actor_name, actor_role]
      properties:
        id: {type: integer}
        at: {type: string, format: date-time}
        action: {type: string}
        actor_id: {type: integer, description: "For a service account, its owner's."}
        actor_name: {type: string}
        actor_role: {type: string}
        address: {type: string}
        request_id: {type: string}
        object: {$ref: "#/components/schemas/Object"}
        partner_id: {type: integer}
        change_id: {type: integer, description: "The change that was being carried out."}
        reason: {type: string}
        before: {type: object, additionalProperties: {type: string}}
        after: {type: object, additionalProperties: {type: string}}
        forged: {type: boolean, description: "True if the event does not match its MAC."}
    Proposal:
      type: object
      additionalProperties: false
      required: [change_id, url]
      properties:
        change_id: {type: integer}
        url: {type: string, description: The change's page in the console.}
    Challenge:
      type: object
      additionalProperties: false
      required: [challenge]
      properties:
        challenge: {type: string, description: It is good today and tomorrow.}
    Suspension:
      type: object
      additionalProperties: false
      required: [partner_id, status]
      properties:
        partner_id: {type: integer}
        status: {type: string, enum: [suspended]}
    DossierEdit:
      type: object
      additionalProperties: false
      required: [fields, reason]
      properties:
        fields: {type: object, additionalProperties: {type: string}, description: Only those that are to change.}
        answers: {type: object, additionalProperties: {type: string}, description: "Whether a PIC is the same person, if a refusal asks."}
        version: {type: integer, description: "If it is given, the edit is refused unless this version is in force."}
        effective_at: {type: string, format: date-time}
        reason: {type: string}
    Addresses:
      type: object
      additionalProperties: false
      required: [whitelist_entry, reason]
      properties:
        client: {$ref: "#/components/schemas/ClientName"}
        whitelist_entry: {type: string, description: "IP addresses or ranges, with commas between."}
        address_label: {type: string}
        reason: {type: string}
    Funding:
      type: object
      additionalProperties: false
      required: [amount, bank_reference]
      properties:
        amount: {type: string, pattern: '^\d+\.\d\d$'}
        bank_reference: {type: string}
        reason: {type: string}
    KeyRotation:
      type: object
      additionalProperties: false
      required: [public_key, reason]
      properties:
        public_key: {type: string}
        proof: {type: string, description: "The challenge's SHA256withRSA signature, in base64. A partner must give it."}
        client: {$ref: "#/components/schemas/ClientName"}
        overlap_days: {type: integer, minimum: 0, maximum: 30, default: 7}
        overlap_from: {type: string, enum: [first_use, creation], default: first_use}
        reason: {type: string}
    SecretRotation:
      type: object
      additionalProperties: false
      required: [reason]
      properties:
        client: {$ref: "#/components/schemas/ClientName"}
        overlap_days: {type: integer, minimum: 0, maximum: 30, default: 7}
        overlap_from: {type: string, enum: [first_use, creation], default: first_use}
        reason: {type: string}
    Reason:
      type: object
      additionalProperties: false
      required: [reason]
      properties:
        reason: {type: string}
    Problem:
      type: object
      additionalProperties: false
      required: [title, status, detail, code, request_id]
      properties:
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        code: {type: string, description: What a program tells problems apart by.}
        field: {type: string}
        request_id: {type: string}
        errors:
          type: array
          description: "All that is wrong, if there are several things."
          items:
            type: object
            required: [detail, code]
            properties:
              detail: {type: string}
              code: {type: string}
              field: {type: string}

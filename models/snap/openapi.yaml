openapi: 3.1.0
info:
  title: Gerbang SNAP API
  version: "1.0"
  description: |
    The SNAP 1.0.2 services that Gerbang answers itself. Those that the provider's own systems answer are on the console's /reference page.
    Every route also answers under the prefixes /snap and /rest, and with the suffix .htm.
    A responseCode is the HTTP status, the service's two digits and the case's two. The console's /reference page gives the cause of each.
    In a request, null and empty mean absent, and unknown fields are ignored.
servers:
  - url: /
security:
  - token: []
    signature: []
  - signature: []
paths:
  /v1.0/access-token/b2b:
    post:
      operationId: token
      summary: Ask for an access token (73)
      description: Sign `clientId|timestamp` with SHA256withRSA.
      security:
        - signature: []
      parameters: &asking
        - $ref: "#/components/parameters/Timestamp"
        - {name: X-CLIENT-KEY, in: header, required: true, description: The client id., schema: {type: string, maxLength: 64}}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [grantType]
              properties:
                grantType: {const: client_credentials}
      responses:
        "200":
          description: A token that works for 900 seconds.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, accessToken, tokenType, expiresIn]
                properties:
                  responseCode: {const: "2007300"}
                  responseMessage: {type: string}
                  accessToken: {type: string}
                  tokenType: {const: Bearer}
                  expiresIn: {const: "900"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/get-auth-code:
    get:
      operationId: authCode
      summary: Send a consumer's browser to link their wallet (10)
      description: |
        It has no signature, and answers with pages. The consumer comes back to redirectUrl with state, responseCode, responseMessage,
        and either an authCode or, if they declined, error=access_denied.
      security: []
      parameters:
        - {name: partnerId, in: query, required: true, description: The client id., schema: {type: string}}
        - {name: redirectUrl, in: query, required: true, description: Exactly one of those in the dossier., schema: {type: string}}
        - {name: scopes, in: query, required: true, description: "TOPUP, QUERY_BALANCE or both, between commas. Others are ignored.", schema: {type: string}}
        - {name: state, in: query, required: true, schema: {type: string, maxLength: 512}}
        - {name: lang, in: query, schema: {enum: [id, en]}}
      responses:
        "200": {description: The consumer's page.}
        "400": {description: A page that names the parameter at fault. It never redirects.}
  /v1.0/access-token/b2b2c:
    post:
      operationId: customerToken
      summary: Exchange an auth code or a refresh token for a link's tokens (74)
      description: Sign as for service 73. A refresh may be repeated for 30 seconds, and gets the same pair. Any later use of that refresh token ends the link.
      security:
        - signature: []
      parameters: *asking
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [grantType]
              oneOf: [{required: [authCode]}, {required: [refreshToken]}]
              properties:
                grantType: {enum: [AUTHORIZATION_CODE, REFRESH_TOKEN]}
                authCode: {type: string, maxLength: 256}
                refreshToken: {type: string, maxLength: 512}
      responses:
        "200":
          description: A customer token for 15 days, and a refresh token for 14.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, accessToken, tokenType, accessTokenExpiryTime, refreshToken, refreshTokenExpiryTime, additionalInfo]
                properties:
                  responseCode: {const: "2007400"}
                  responseMessage: {type: string}
                  accessToken: {type: string, maxLength: 2048}
                  tokenType: {const: Bearer}
                  accessTokenExpiryTime: {type: string, format: date-time}
                  refreshToken: {type: string, maxLength: 512}
                  refreshTokenExpiryTime: {type: string, format: date-time}
                  additionalInfo:
                    type: object
                    additionalProperties: false
                    required: [linkId, scopes]
                    properties:
                      linkId: {type: string}
                      scopes: {type: string, description: "Those that were granted, between commas."}
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/registration-account-unbinding:
    post:
      operationId: unbind
      summary: End a link (09)
      description: Name it by Authorization-Customer, tokenId or linkId.
      parameters:
        - $ref: "#/components/parameters/Timestamp"
        - $ref: "#/components/parameters/PartnerID"
        - $ref: "#/components/parameters/ExternalID"
        - $ref: "#/components/parameters/CustomerToken"
        - $ref: "#/components/parameters/DeviceID"
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                merchantId: {type: string, maxLength: 64}
                linkId: {type: string, maxLength: 64}
                tokenId: {type: string, description: The customer token.}
      responses:
        "200":
          description: It has ended.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, referenceNo, unlinkResult]
                properties:
                  responseCode: {const: "2000900"}
                  responseMessage: {type: string}
                  referenceNo: {type: string}
                  partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                  merchantId: {type: string}
                  linkId: {type: string, maxLength: 24}
                  unlinkResult: {const: success}
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/emoney/account-inquiry:
    post:
      operationId: accountInquiry
      summary: Ask whether a top-up would succeed, and what it would cost (37)
      parameters: &transaction
        - $ref: "#/components/parameters/Timestamp"
        - $ref: "#/components/parameters/PartnerID"
        - $ref: "#/components/parameters/ExternalID"
        - {name: CHANNEL-ID, in: header, required: true, schema: {type: string, maxLength: 64}}
        - $ref: "#/components/parameters/CustomerToken"
        - $ref: "#/components/parameters/DeviceID"
        - {name: X-IP-ADDRESS, in: header, description: The consumer's., schema: {type: string}}
        - {name: X-LATITUDE, in: header, description: In decimal degrees., schema: {type: string}}
        - {name: X-LONGITUDE, in: header, description: In decimal degrees., schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              description: customerNumber is needed, unless there is a customer token.
              required: [amount]
              properties:
                partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                customerNumber: {$ref: "#/components/schemas/Customer"}
                amount: {$ref: "#/components/schemas/Amount"}
                additionalInfo: {$ref: "#/components/schemas/WalletChoice"}
      responses:
        "200":
          description: It would.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, customerNumber, customerName, minAmount, maxAmount, amount, feeAmount]
                properties:
                  responseCode: {const: "2003700"}
                  responseMessage: {type: string}
                  partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                  customerNumber: {$ref: "#/components/schemas/Customer"}
                  customerName: {type: string, description: Encrypted as customerNumber is.}
                  customerMonthlyInLimit: {type: string, description: In whole rupiah.}
                  minAmount: {$ref: "#/components/schemas/Amount"}
                  maxAmount: {$ref: "#/components/schemas/Amount"}
                  amount: {$ref: "#/components/schemas/Amount"}
                  feeAmount: {$ref: "#/components/schemas/Amount"}
                  feeType: {type: string}
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/emoney/topup:
    post:
      operationId: topup
      summary: Top up a wallet (38)
      description: A partnerReferenceNo names one top-up for ever. When in doubt, send the same order again.
      parameters: *transaction
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              description: customerNumber is needed, unless there is a customer token.
              required: [partnerReferenceNo, amount]
              properties:
                partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                customerNumber: {$ref: "#/components/schemas/Customer"}
                amount: {$ref: "#/components/schemas/Amount"}
                additionalInfo: {$ref: "#/components/schemas/WalletChoice"}
                customerName: {type: string, description: Encrypted as customerNumber is.}
                feeAmount: {$ref: "#/components/schemas/Amount"}
                transactionDate: {type: string, maxLength: 40}
                sessionId: {type: string, maxLength: 25}
                categoryId: {type: [string, number]}
                notes: {type: string, maxLength: 255}
      responses:
        "200":
          description: It is paid.
          content: &topup
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, partnerReferenceNo, customerNumber, amount]
                properties:
                  responseCode: {enum: ["2003800", "2023800"]}
                  responseMessage: {type: string}
                  referenceNo: {type: string}
                  partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                  sessionId: {type: string}
                  customerNumber: {$ref: "#/components/schemas/Customer"}
                  amount: {$ref: "#/components/schemas/Amount"}
                  additionalInfo: {$ref: "#/components/schemas/Charges"}
        "202":
          description: Its outcome is not known yet. Ask service 39.
          content: *topup
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/emoney/topup-status:
    post:
      operationId: topupStatus
      summary: Ask what became of a top-up (39)
      parameters: *transaction
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [serviceCode]
              anyOf: [{required: [originalPartnerReferenceNo]}, {required: [originalReferenceNo]}, {required: [originalExternalId]}]
              properties:
                serviceCode: {const: "38"}
                originalPartnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                originalReferenceNo: {type: string, maxLength: 64}
                originalExternalId: {type: string, maxLength: 64}
      responses:
        "200":
          description: The top-up, whatever its outcome.
          content: &status
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, originalPartnerReferenceNo, serviceCode, amount, latestTransactionStatus, transactionStatusDesc]
                properties:
                  responseCode: {enum: ["2003900", "2023900"]}
                  responseMessage: {type: string}
                  originalReferenceNo: {type: string}
                  originalPartnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                  originalExternalId: {type: string}
                  serviceCode: {const: "38"}
                  amount: {$ref: "#/components/schemas/Amount"}
                  latestTransactionStatus: {enum: ["00", "03", "04", "06"], description: "Succeeded, pending, refunded or failed."}
                  transactionStatusDesc: {type: string}
                  additionalInfo: {$ref: "#/components/schemas/Charges"}
        "202":
          description: Only in the sandbox, for ASPI's scenario of a top-up in progress.
          content: *status
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/balance-inquiry:
    post:
      operationId: balance
      summary: Ask for your own balance or, with a customer token, the consumer's (11)
      parameters:
        - $ref: "#/components/parameters/Timestamp"
        - $ref: "#/components/parameters/PartnerID"
        - $ref: "#/components/parameters/ExternalID"
        - $ref: "#/components/parameters/CustomerToken"
        - $ref: "#/components/parameters/DeviceID"
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
      responses:
        "200":
          description: The balance.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, accountNo, name, accountInfos]
                properties:
                  responseCode: {const: "2001100"}
                  responseMessage: {type: string}
                  partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                  accountNo: {type: string}
                  name: {type: string}
                  accountInfos:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [balanceType, amount, availableBalance]
                      properties:
                        balanceType: {type: string}
                        amount: {$ref: "#/components/schemas/Amount"}
                        availableBalance: {$ref: "#/components/schemas/Amount"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/key-package:
    post:
      operationId: keyPackage
      summary: Collect your newest encrypted key package, or acknowledge one
      description: This is Gerbang's own, with the service code 00. Sign `POST:path:bodyHash:timestamp` with SHA256withRSA.
      security:
        - signature: []
      parameters:
        - $ref: "#/components/parameters/Timestamp"
        - $ref: "#/components/parameters/PartnerID"
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                acknowledge: {type: string, description: The packageId of one that you have opened.}
      responses:
        "200":
          description: The package. An acknowledgement gets no content.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, packageId, delivery, fileName]
                properties:
                  responseCode: {const: "2000000"}
                  responseMessage: {type: string}
                  packageId: {type: string}
                  delivery: {enum: [pgp, zip, cms]}
                  fileName: {type: string}
                  content: {type: string, contentEncoding: base64}
        default: {$ref: "#/components/responses/Refusal"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: From service 73.}
    signature:
      type: apiKey
      in: header
      name: X-SIGNATURE
      description: |
        In base64 or hex. With a token, HMAC-SHA512 under the client secret of `POST:path:accessToken:bodyHash:timestamp`.
        With none, if the dossier allows it, SHA256withRSA of `POST:path:bodyHash:timestamp`.
        bodyHash is the lower-case hex SHA-256 of the body without the white space outside its strings.
  parameters:
    Timestamp: {name: X-TIMESTAMP, in: header, required: true, description: Within five minutes of now., schema: {type: string, format: date-time}}
    PartnerID: {name: X-PARTNER-ID, in: header, required: true, description: The client id., schema: {type: string, maxLength: 64}}
    ExternalID: {name: X-EXTERNAL-ID, in: header, required: true, description: New for each request of a WIB day., schema: {type: string, pattern: "^[A-Za-z0-9_-]{1,64}$"}}
    CustomerToken: {name: Authorization-Customer, in: header, description: "`Bearer ` and a token from service 74.", schema: {type: string}}
    DeviceID: {name: X-DEVICE-ID, in: header, description: The consumer's. It is needed with a customer token., schema: {type: string, maxLength: 400}}
  responses:
    Refusal:
      description: A refusal, or a failure of the provider's. After a 5xx the outcome of a transaction is not known.
      headers:
        X-Request-Id: {required: true, description: Finds the cause in the request log., schema: {type: string}}
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [responseCode, responseMessage]
            properties:
              responseCode: {type: string, pattern: "^[45][0-9]{6}$"}
              responseMessage: {type: string}
              referenceNo: {type: string}
              partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
              sessionId: {type: string}
              customerNumber: {$ref: "#/components/schemas/Customer"}
              amount: {$ref: "#/components/schemas/Amount"}
              additionalInfo: {$ref: "#/components/schemas/Charges"}
  schemas:
    Reference: {type: string, maxLength: 64}
    Customer: {type: string, description: "A mobile number: 08…, 62… or +62…. If the dossier says so, it is encrypted under the client secret."}
    Amount:
      type: object
      required: [value, currency]
      properties:
        value: {type: string, pattern: '^[0-9]{1,16}\.[0-9]{2}$'}
        currency: {const: IDR}
    WalletChoice:
      type: object
      properties:
        walletCode: {type: string, maxLength: 20, description: "One of the provider's wallets, such as OVO. With none, the client's default."}
    Charges:
      type: object
      additionalProperties: false
      required: [feeAmount, grossAmount, balanceAfter]
      properties:
        feeAmount: {$ref: "#/components/schemas/Amount"}
        grossAmount: {$ref: "#/components/schemas/Amount"}
        balanceAfter: {$ref: "#/components/schemas/Amount"}

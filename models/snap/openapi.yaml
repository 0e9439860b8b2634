# The services that Gerbang can answer itself: their shapes, and an example of each answer.
# The words are in views/locale/reference.*.toml. Package web/apidoc joins the two.
openapi: 3.1.0
info:
  title: Gerbang SNAP API
  version: "1.0"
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
      security:
        - signature: []
      parameters: &asking
        - $ref: "#/components/parameters/Timestamp"
        - {name: X-CLIENT-KEY, in: header, required: true, schema: {type: string, maxLength: 64}}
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
          description: ""
          content:
            application/json:
              example: {"responseCode": "2007300", "responseMessage": "Successful", "accessToken": "eyJhbGciOi…", "tokenType": "Bearer", "expiresIn": "900"}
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
      security: []
      parameters:
        - {name: partnerId, in: query, required: true, schema: {type: string}}
        - {name: redirectUrl, in: query, required: true, schema: {type: string}}
        - {name: scopes, in: query, required: true, schema: {type: string}}
        - {name: state, in: query, required: true, schema: {type: string, maxLength: 512}}
        - {name: lang, in: query, schema: {enum: [id, en]}}
      responses:
        "200": {description: ""}
        "400": {description: ""}
  /v1.0/access-token/b2b2c:
    post:
      operationId: customerToken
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
          description: ""
          content:
            application/json:
              example: {"responseCode": "2007400", "responseMessage": "Successful", "accessToken": "CUSTOMER-TOKEN", "tokenType": "Bearer", "accessTokenExpiryTime": "2026-01-31T14:05:00+07:00", "refreshToken": "REFRESH-TOKEN", "refreshTokenExpiryTime": "2026-01-30T14:05:00+07:00", "additionalInfo": {"linkId": "LINK-ID", "scopes": "TOPUP,QUERY_BALANCE"}}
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
                      scopes: {type: string}
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/registration-account-unbinding:
    post:
      operationId: unbind
      parameters:
        - $ref: "#/components/parameters/Timestamp"
        - $ref: "#/components/parameters/PartnerID"
        - $ref: "#/components/parameters/ExternalID"
        - $ref: "#/components/parameters/CustomerToken"
        - $ref: "#/components/parameters/DeviceID"
      requestBody:
        content:
          application/json:
            example: {"linkId": "LINK-ID"}
            schema:
              type: object
              properties:
                partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                merchantId: {type: string, maxLength: 64}
                linkId: {type: string, maxLength: 64}
                tokenId: {type: string, maxLength: 2048}
      responses:
        "200":
          description: ""
          content:
            application/json:
              example: {"responseCode": "2000900", "responseMessage": "Successful", "referenceNo": "LINK-ID", "linkId": "LINK-ID", "unlinkResult": "success"}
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
      parameters: &transaction
        - $ref: "#/components/parameters/Timestamp"
        - $ref: "#/components/parameters/PartnerID"
        - $ref: "#/components/parameters/ExternalID"
        - {name: CHANNEL-ID, in: header, required: true, schema: {type: string, maxLength: 64}}
        - $ref: "#/components/parameters/CustomerToken"
        - $ref: "#/components/parameters/DeviceID"
        - {name: X-IP-ADDRESS, in: header, schema: {type: string}}
        - {name: X-LATITUDE, in: header, schema: {type: string}}
        - {name: X-LONGITUDE, in: header, schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [amount]
              x-conditional: [customerNumber]
              properties:
                partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                customerNumber: {$ref: "#/components/schemas/Customer"}
                amount: {$ref: "#/components/schemas/Amount"}
                additionalInfo: {$ref: "#/components/schemas/WalletChoice"}
      responses:
        "200":
          description: ""
          content:
            application/json:
              example: {"responseCode": "2003700", "responseMessage": "Successful", "partnerReferenceNo": "ORDER-1001", "customerNumber": "6281234567890", "customerName": "Citra Contoh", "minAmount": {"value": "10000.00", "currency": "IDR"}, "maxAmount": {"value": "10000000.00", "currency": "IDR"}, "amount": {"value": "50000.00", "currency": "IDR"}, "feeAmount": {"value": "1000.00", "currency": "IDR"}, "feeType": "Admin fee"}
              schema:
                type: object
                additionalProperties: false
                required: [responseCode, responseMessage, customerNumber, customerName, minAmount, maxAmount, amount, feeAmount]
                properties:
                  responseCode: {const: "2003700"}
                  responseMessage: {type: string}
                  partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                  customerNumber: {$ref: "#/components/schemas/Customer"}
                  customerName: {type: string}
                  customerMonthlyInLimit: {type: string}
                  minAmount: {$ref: "#/components/schemas/Amount"}
                  maxAmount: {$ref: "#/components/schemas/Amount"}
                  amount: {$ref: "#/components/schemas/Amount"}
                  feeAmount: {$ref: "#/components/schemas/Amount"}
                  feeType: {type: string}
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/emoney/topup:
    post:
      operationId: topup
      parameters: *transaction
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [partnerReferenceNo, amount]
              x-conditional: [customerNumber]
              properties:
                partnerReferenceNo: {$ref: "#/components/schemas/Reference"}
                customerNumber: {$ref: "#/components/schemas/Customer"}
                amount: {$ref: "#/components/schemas/Amount"}
                additionalInfo: {$ref: "#/components/schemas/WalletChoice"}
                customerName: {type: string, maxLength: 255}
                feeAmount: {$ref: "#/components/schemas/Amount"}
                transactionDate: {type: string, maxLength: 40}
                sessionId: {type: string, maxLength: 25}
                categoryId: {type: [string, number]}
                notes: {type: string, maxLength: 255}
      responses:
        "200":
          description: ""
          content: &topup
            application/json:
              example: {"responseCode": "2003800", "responseMessage": "Successful", "referenceNo": "REFERENCE-NO", "partnerReferenceNo": "ORDER-1001", "customerNumber": "6281234567890", "amount": {"value": "50000.00", "currency": "IDR"}, "additionalInfo": {"feeAmount": {"value": "1000.00", "currency": "IDR"}, "grossAmount": {"value": "51000.00", "currency": "IDR"}, "balanceAfter": {"value": "9949000.00", "currency": "IDR"}}}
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
          description: ""
          content: *topup
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/emoney/topup-status:
    post:
      operationId: topupStatus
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
          description: ""
          content: &status
            application/json:
              example: {"responseCode": "2003900", "responseMessage": "Successful", "originalReferenceNo": "REFERENCE-NO", "originalPartnerReferenceNo": "ORDER-1001", "originalExternalId": "41807553358950093184", "serviceCode": "38", "latestTransactionStatus": "00", "transactionStatusDesc": "Success", "amount": {"value": "50000.00", "currency": "IDR"}, "additionalInfo": {"feeAmount": {"value": "1000.00", "currency": "IDR"}, "grossAmount": {"value": "51000.00", "currency": "IDR"}, "balanceAfter": {"value": "9949000.00", "currency": "IDR"}}}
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
                  latestTransactionStatus: {enum: ["00", "03", "04", "06"]}
                  transactionStatusDesc: {type: string}
                  additionalInfo: {$ref: "#/components/schemas/Charges"}
        "202":
          description: ""
          content: *status
        default: {$ref: "#/components/responses/Refusal"}
  /v1.0/balance-inquiry:
    post:
      operationId: balance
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
          description: ""
          content:
            application/json:
              example: {"responseCode": "2001100", "responseMessage": "Successful", "partnerReferenceNo": "ORDER-1001", "accountNo": "CLIENT_ID", "name": "PT Contoh", "accountInfos": [{"balanceType": "Cash", "amount": {"value": "9949000.00", "currency": "IDR"}, "availableBalance": {"value": "9949000.00", "currency": "IDR"}}]}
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
      security:
        - signature: []
      parameters:
        - $ref: "#/components/parameters/Timestamp"
        - $ref: "#/components/parameters/PartnerID"
      requestBody:
        content:
          application/json:
            example: {}
            schema:
              type: object
              properties:
                acknowledge: {type: string}
      responses:
        "200":
          description: ""
          content:
            application/json:
              example: {"responseCode": "2000000", "responseMessage": "Successful", "packageId": "12", "delivery": "pgp", "fileName": "package.json.asc", "content": "LS0tLS1CRUdJTiBQR1AgTUVTU0FHRS0tLS0t"}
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
    token: {type: http, scheme: bearer}
    signature:
      type: apiKey
      in: header
      name: X-SIGNATURE
  parameters:
    Timestamp: {name: X-TIMESTAMP, in: header, required: true, schema: {type: string, format: date-time}}
    PartnerID: {name: X-PARTNER-ID, in: header, required: true, schema: {type: string, maxLength: 64}}
    ExternalID: {name: X-EXTERNAL-ID, in: header, required: true, schema: {type: string, pattern: "^[A-Za-z0-9_-]{1,64}$"}}
    CustomerToken: {name: Authorization-Customer, in: header, schema: {type: string}}
    DeviceID: {name: X-DEVICE-ID, in: header, schema: {type: string, maxLength: 400}}
  responses:
    Refusal:
      description: ""
      headers:
        X-Request-Id: {required: true, schema: {type: string}}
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
    Customer: {type: string}
    Amount:
      type: object
      required: [value, currency]
      properties:
        value: {type: string, pattern: '^[0-9]{1,16}\.[0-9]{2}$'}
        currency: {const: IDR}
    WalletChoice:
      type: object
      properties:
        walletCode: {type: string, maxLength: 20}
    Charges:
      type: object
      additionalProperties: false
      required: [feeAmount, grossAmount, balanceAfter]
      properties:
        feeAmount: {$ref: "#/components/schemas/Amount"}
        grossAmount: {$ref: "#/components/schemas/Amount"}
        balanceAfter: {$ref: "#/components/schemas/Amount"}

openapi: 3.0.3
info:
  title: dkad
  version: DKA1
  description: |
    dkad is a Domain Key Authority (DKA): it gives out the public keys of a domain's email addresses. To find a
    domain's server, read the TXT record at `_dka.DOMAIN`, such as `v=DKA1;dka=dka.example.com`. HTTP only reads. Keys
    are published and deleted by mail.

    - **Ignore JSON members that you do not know.** Later versions may add some.
    - Every `GET` may also be a `HEAD`, which gives the same status and headers without the body.
    - An answer with an `ETag` becomes a 304 if `If-None-Match` names that tag.
    - In a query, `+` is a plus and not a space. Unknown parameters are ignored.
    - A route that the operator has not turned on is like any unknown path.

    Besides the answers that each route lists, any path can give these, as an `Error` in JSON:

    | Status | `error` | When |
    |---|---|---|
    | 400 | `invalid_request` | The request is not valid HTTP/1.1 |
    | 404 | `not_found` | Nothing is served at this path |
    | 405 | `method_not_allowed` | The method is neither `GET` nor `HEAD` |
    | 431 | `invalid_request` | The request line and headers are larger than 8 KiB |
    | 501 | `invalid_request` | The request has a transfer coding before `chunked` |

# The table above, for programs. OpenAPI has no place for answers that belong to no one route.
x-any-path:
  "400": {$ref: "#/components/responses/Invalid"}
  "404": {$ref: "#/components/responses/NothingHere"}
  "405": {$ref: "#/components/responses/WrongMethod"}
  "431": {$ref: "#/components/responses/Invalid"}
  "501": {$ref: "#/components/responses/Invalid"}

servers:
  - url: https://{hostname}
    variables:
      hostname: {default: dka.example.com, description: The name after `dka=` in the TXT record.}

tags:
  - name: Keys
    description: Always served.
  - name: Key log
    description: >-
      A public list of every change of a key, which can only grow, so that a false key cannot be given out in secret.
      Served with `transparency.enabled`. transparency.md, beside this file, has the formats byte by byte.
  - name: OpenPGP
    description: >-
      The OpenPGP keys among the records, as GnuPG and mail programs ask for them. The Web Key Directory (WKD) is
      served with `openpgp.enabled`, and the key server (HKP) with `openpgp.hkp`.
  - name: Site
    description: For people, and for mail servers that write to dkad.
  - name: Monitoring
    description: For the operator. Served only at `metrics.listen`, without TLS.

paths:
  /.well-known/dka/lookup:
    get:
      operationId: lookUpKey
      tags: [Keys]
      summary: Look up a key
      parameters:
        - $ref: "#/components/parameters/EmailAddress"
        - $ref: "#/components/parameters/Selector"
        - $ref: "#/components/parameters/Case"
      responses:
        "200":
          description: The key, and what is known about it.
          headers: &record-headers
            Access-Control-Allow-Origin: {$ref: "#/components/headers/AnyOrigin"}
            X-Content-Type-Options: {$ref: "#/components/headers/NoSniff"}
            Cache-Control: {$ref: "#/components/headers/KeepFiveMinutes"}
            ETag: {$ref: "#/components/headers/ETag"}
            Age:
              description: Only while the server cannot read its database. The record may be this many seconds old.
              schema: {type: integer, minimum: 0, maximum: 299}
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Record"}
              example:
                email_address: alice@example.com
                selector: default
                public_key: MCowBQYDK2VwAyEAGb9ECWmEzf6FQbrBZ9w7lshQhqowtrbLDFw4rXAxZuE=
                verification_methods: [mailbox-control, dkim-validation]
                metadata: {algorithm: ed25519}
                version: 1
                updated_at: "2026-12-24T23:02:31+00:00"
        "304":
          description: The record is still the one that `If-None-Match` names.
          headers: *record-headers
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/NoKey"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}

  /.well-known/dka/:
    get:
      operationId: describeService
      tags: [Keys]
      summary: Read the service's addresses and limits
      responses:
        "200": {$ref: "#/components/responses/Service"}

  /.well-known/dka:
    get:
      operationId: describeServiceWithoutSlash
      tags: [Keys]
      summary: The same, without the last slash
      responses:
        "200": {$ref: "#/components/responses/Service"}

  /.well-known/dka/proof:
    get:
      operationId: lookUpKeyWithProof
      tags: [Key log]
      summary: Look up a key, with a proof that it is in the log
      parameters:
        - $ref: "#/components/parameters/EmailAddress"
        - $ref: "#/components/parameters/Selector"
        - $ref: "#/components/parameters/Case"
      responses:
        "200":
          description: The record and its proof.
          headers: &uncached-headers
            Access-Control-Allow-Origin: {$ref: "#/components/headers/AnyOrigin"}
            X-Content-Type-Options: {$ref: "#/components/headers/NoSniff"}
            Cache-Control: {$ref: "#/components/headers/NoStore"}
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ProvedRecord"}
              example:
                record: '{"email_address":"alice@example.com","selector":"default","public_key":"MCowBQYDK2VwAyEAGb9ECWmEzf6FQbrBZ9w7lshQhqowtrbLDFw4rXAxZuE=","verification_methods":["mailbox-control","dkim-validation"],"metadata":{"algorithm":"ed25519"},"version":1,"updated_at":"2026-12-24T23:02:31+00:00"}'
                proof: |
                  c2sp.org/tlog-proof@v1
                  extra A+5eZqG2lvBRJE3aeUmRT6EKCPUKOym1DLNCG2EHlf+Ty9OKEK3PCiu7umIakx+kL/9/0x7WRQc0lvtAFq/0J4tHqFyozdb+H+8iaGaB6v7zOO46pL0lURx8HGMokUPMEoqhhegC41S84wqW/xeUZ6AAAAAAay2kh9rVciwSbF5NZBii7hWm3WJXQgsjwGMu+8650daDdeRzHXmPiQnykr+7oWfoZl7xK3W/cG86LPuKZSHQiwGxwZGh6RVgVOBPrIma6fJ1EyzcB6XbxOosKtOh/8bg0lNoHw==
                  index 1
                  Gm4xI7Vn6zw4+m4qGuH8XjBG2BTGU2k08wVVN25lIU0=

                  dka.example.com/.well-known/dka/log/037eda33cdce69e527238767523e4bcd078891a424d1d52b43d2349bc787e4ac1e
                  2
                  0pU/cj7LnvOLzFe+brh8HVwGB1FwOcx9zoJDhbUaiTU=

                  — dka.example.com/.well-known/dka/log/037eda33cdce69e527238767523e4bcd078891a424d1d52b43d2349bc787e4ac1e A7EWqYncBkb2llxbsggALJoPEzDRR0VY41axpRyApKNgv9v0M7igld/xgK0ZLwo9Rzd0UlR4SuA5Zal0miNdEsTnuQI=
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/NoKey"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}
        "503": {$ref: "#/components/responses/LogUnavailable"}

  /.well-known/dka/history:
    get:
      operationId: listOwnChanges
      tags: [Key log]
      summary: List the changes to the keys of your own address
      description: >-
        A log entry is only hashes. This gives the owner each entry's opening, which says what the change was. A page
        of another origin cannot call it, since dkad answers no CORS preflight.
      security:
        - token: []
      parameters:
        - $ref: "#/components/parameters/EmailAddress"
        - name: from
          in: query
          description: The place in the log to start at. Give the `next` of the answer before.
          schema: {type: integer, format: int64, minimum: 0, default: 0}
          example: 0
      responses:
        "200":
          description: Up to 1,000 changes, oldest first.
          headers: *uncached-headers
          content:
            application/json:
              schema: {$ref: "#/components/schemas/History"}
              example:
                vrf: A+5eZqG2lvBRJE3aeUmRT6EKCPUKOym1DLNCG2EHlf+Ty9OKEK3PCiu7umIakx+kL/9/0x7WRQc0lvtAFq/0J4tHqFyozdb+H+8iaGaB6v7z
                openings:
                  - index: 1
                    opening: OO46pL0lURx8HGMokUPMEoqhhegC41S84wqW/xeUZ6AAAAAAay2kh9rVciwSbF5NZBii7hWm3WJXQgsjwGMu+8650daDdeRzHXmPiQnykr+7oWfoZl7xK3W/cG86LPuKZSHQiwGxwZGh6RVgVOBPrIma6fJ1EyzcB6XbxOosKtOh/8bg0lNoHw==
        "400": {$ref: "#/components/responses/Invalid"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}
        "503": {$ref: "#/components/responses/LogUnavailable"}

  /.well-known/dka/log/{log}/checkpoint:
    get:
      operationId: getCheckpoint
      tags: [Key log]
      summary: Read the newest checkpoint
      description: A checkpoint is the log's size and one hash over all its entries, signed. Check it with `log_key`.
      parameters:
        - $ref: "#/components/parameters/Log"
      responses:
        "200":
          description: >-
            The log's name, size and hash, an empty line, and a line for each signature (c2sp.org/tlog-checkpoint).
            Other servers that watch the log may have added theirs.
          headers: *uncached-headers
          content:
            text/plain; charset=utf-8:
              schema: {type: string, pattern: '^\S+\n[0-9]+\n\S{44}\n\n(— \S+ \S+\n)+$'}
              example: |
                dka.example.com/.well-known/dka/log/037eda33cdce69e527238767523e4bcd078891a424d1d52b43d2349bc787e4ac1e
                2
                0pU/cj7LnvOLzFe+brh8HVwGB1FwOcx9zoJDhbUaiTU=

                — dka.example.com/.well-known/dka/log/037eda33cdce69e527238767523e4bcd078891a424d1d52b43d2349bc787e4ac1e A7EWqYncBkb2llxbsggALJoPEzDRR0VY41axpRyApKNgv9v0M7igld/xgK0ZLwo9Rzd0UlR4SuA5Zal0miNdEsTnuQI=
        "404": {$ref: "#/components/responses/NothingHere"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "503": {$ref: "#/components/responses/LogUnavailable"}

  /.well-known/dka/log/{log}/tile/{level}/{index}:
    get:
      operationId: getTile
      tags: [Key log]
      summary: Read a full tile
      description: A tile is 256 hashes of the log's Merkle tree, each of 32 bytes (c2sp.org/tlog-tiles).
      parameters:
        - $ref: "#/components/parameters/Log"
        - $ref: "#/components/parameters/Level"
        - $ref: "#/components/parameters/Index"
      responses: &tile-responses
        "200": {$ref: "#/components/responses/Tile"}
        "404": {$ref: "#/components/responses/NothingHere"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}
        "503": {$ref: "#/components/responses/LogUnavailable"}

  /.well-known/dka/log/{log}/tile/{level}/{index}.p/{width}:
    get:
      operationId: getPartialTile
      tags: [Key log]
      summary: Read the first hashes of a tile, which need not be full
      parameters:
        - $ref: "#/components/parameters/Log"
        - $ref: "#/components/parameters/Level"
        - $ref: "#/components/parameters/Index"
        - $ref: "#/components/parameters/Width"
      responses: *tile-responses

  /.well-known/dka/log/{log}/tile/entries/{index}:
    get:
      operationId: getEntryBundle
      tags: [Key log]
      summary: Read a full bundle of entries
      description: >-
        A bundle is 256 entries. Each is its length in two bytes, big-endian, and then 64 bytes: a label, which stands
        for an address, and the SHA-256 of an opening.
      parameters:
        - $ref: "#/components/parameters/Log"
        - $ref: "#/components/parameters/Index"
      responses: *tile-responses

  /.well-known/dka/log/{log}/tile/entries/{index}.p/{width}:
    get:
      operationId: getPartialEntryBundle
      tags: [Key log]
      summary: Read the first entries of a bundle, which need not be full
      parameters:
        - $ref: "#/components/parameters/Log"
        - $ref: "#/components/parameters/Index"
        - $ref: "#/components/parameters/Width"
      responses: *tile-responses

  /.well-known/openpgpkey/{domain}/hu/{hash}:
    servers: &advanced-method
      - url: https://openpgpkey.{domain}
        description: WKD's advanced method, which clients try first.
        variables:
          domain: {default: example.com}
    get:
      operationId: getWkdKey
      tags: [OpenPGP]
      summary: Fetch an OpenPGP key by address
      parameters:
        - $ref: "#/components/parameters/Domain"
        - $ref: "#/components/parameters/Hash"
        - $ref: "#/components/parameters/LocalPart"
      responses: &wkd-key-responses
        "200":
          description: The key in binary, without user IDs for other addresses or third parties' certifications.
          headers: &openpgp-headers
            Access-Control-Allow-Origin: {$ref: "#/components/headers/AnyOrigin"}
            X-Content-Type-Options: {$ref: "#/components/headers/NoSniff"}
            Cache-Control: {$ref: "#/components/headers/KeepFiveMinutes"}
            ETag: {$ref: "#/components/headers/ETag"}
          content:
            application/octet-stream:
              schema: {type: string, format: binary}
        "304": {$ref: "#/components/responses/OpenPgpUnchanged"}
        "404": {$ref: "#/components/responses/OpenPgpNotFound"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}

  /.well-known/openpgpkey/{domain}/policy:
    servers: *advanced-method
    get:
      operationId: getWkdPolicy
      tags: [OpenPGP]
      summary: Learn whether a domain has a Web Key Directory
      parameters:
        - $ref: "#/components/parameters/Domain"
      responses: &wkd-policy-responses
        "200":
          description: It has one. The policy names the mailbox to which OpenPGP programs send keys.
          headers: *openpgp-headers
          content:
            text/plain:
              schema: {type: string, pattern: '^submission-address: \S+@\S+\n$'}
              example: |
                submission-address: key-submission@dka.example.com
        "304": {$ref: "#/components/responses/OpenPgpUnchanged"}
        "404": {$ref: "#/components/responses/OpenPgpNotFound"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}

  /.well-known/openpgpkey/{domain}/submission-address:
    servers: *advanced-method
    get:
      operationId: getWkdSubmissionAddress
      tags: [OpenPGP]
      summary: Learn where OpenPGP programs send keys
      parameters:
        - $ref: "#/components/parameters/Domain"
      responses: &wkd-submission-responses
        "200":
          description: The mailbox, on one line.
          headers: *openpgp-headers
          content:
            text/plain:
              schema: {type: string, pattern: '^\S+@\S+\n$'}
              example: |
                key-submission@dka.example.com
        "304": {$ref: "#/components/responses/OpenPgpUnchanged"}
        "404": {$ref: "#/components/responses/OpenPgpNotFound"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}

  /.well-known/openpgpkey/hu/{hash}:
    servers: &direct-method
      - url: https://{domain}
        description: WKD's direct method. The domain's web server passes the request on, and `Host` names the domain.
        variables:
          domain: {default: example.com}
    get:
      operationId: getWkdKeyDirectly
      tags: [OpenPGP]
      summary: Fetch an OpenPGP key by address, for the domain in Host
      parameters:
        - $ref: "#/components/parameters/Hash"
        - $ref: "#/components/parameters/LocalPart"
      responses: *wkd-key-responses

  /.well-known/openpgpkey/policy:
    servers: *direct-method
    get:
      operationId: getWkdPolicyDirectly
      tags: [OpenPGP]
      summary: Learn whether the domain in Host has a Web Key Directory
      responses: *wkd-policy-responses

  /.well-known/openpgpkey/submission-address:
    servers: *direct-method
    get:
      operationId: getWkdSubmissionAddressDirectly
      tags: [OpenPGP]
      summary: Learn where OpenPGP programs send keys, for the domain in Host
      responses: *wkd-submission-responses

  /pks/lookup:
    get:
      operationId: searchKeyServer
      tags: [OpenPGP]
      summary: Find OpenPGP keys by address, fingerprint or key ID
      description: This is all that is served of HKP. Keys cannot be uploaded.
      parameters:
        - name: op
          in: query
          required: true
          description: Use `get` for the keys, or `index` for a list of them.
          schema: {type: string, enum: [get, index]}
          example: get
        - name: search
          in: query
          required: true
          description: >-
            A whole address, or a fingerprint or 64-bit key ID in hexadecimal, with or without `0x`. Names, parts of
            addresses and 32-bit key IDs find nothing.
          schema: {type: string}
          example: alice@example.com
      responses:
        "200":
          description: For `get`, the keys in ASCII armour. For `index`, HKP's list for programs.
          headers: *openpgp-headers
          content:
            application/pgp-keys:
              schema: {type: string, pattern: '^-----BEGIN PGP PUBLIC KEY BLOCK-----\n'}
            text/plain:
              schema: {type: string, pattern: '^info:1:[0-9]+\n((pub|uid):.*\n)+$'}
              example: |
                info:1:1
                pub:5F8A98A63511C9E1D233D409AFC71A65BD10877C:22:255:1700000000::
                uid:alice%40example.com:::
        "304": {$ref: "#/components/responses/OpenPgpUnchanged"}
        "400":
          description: The `op` or the `search` is missing, repeated or wrongly encoded.
          headers: &miss-headers
            Access-Control-Allow-Origin: {$ref: "#/components/headers/AnyOrigin"}
            X-Content-Type-Options: {$ref: "#/components/headers/NoSniff"}
            Cache-Control: {$ref: "#/components/headers/KeepHalfAMinute"}
          content:
            text/plain:
              schema: {type: string}
              example: |
                Give op and search, each once
        "404": {$ref: "#/components/responses/OpenPgpNotFound"}
        "429": {$ref: "#/components/responses/RateLimited"}
        "500": {$ref: "#/components/responses/Failed"}
        "501":
          description: The `op` is neither `get` nor `index`.
          headers: *miss-headers
          content:
            text/plain:
              schema: {type: string}
              example: |
                Only op=get and op=index are served

  /:
    get:
      operationId: getPage
      tags: [Site]
      summary: The page on which people look up and publish keys
      description: >-
        It is in the language that `Accept-Language` asks for, or else in the operator's. Its scripts, styles and icon
        lie beside it, such as `/page.js` and `/style.css`. Their names and contents may change in any version.
      parameters:
        - name: lang
          in: query
          description: A language to use in place of the browser's. One that dkad lacks is ignored.
          schema: {type: string}
          example: de
      responses:
        "200":
          description: The page.
          headers: &page-headers
            Content-Security-Policy:
              description: Lets the page load nothing from other sites.
              required: true
              schema: {type: string, pattern: "^default-src 'none';"}
            Content-Language:
              required: true
              schema: {type: string}
            Vary:
              required: true
              schema: {type: string, enum: [Accept-Language]}
            Referrer-Policy:
              required: true
              schema: {type: string, enum: [no-referrer]}
            X-Content-Type-Options: {$ref: "#/components/headers/NoSniff"}
            Cache-Control: {$ref: "#/components/headers/NoCache"}
            ETag: {$ref: "#/components/headers/ETag"}
          content:
            text/html; charset=utf-8:
              schema: {type: string}
        "304":
          description: The page is still the one that `If-None-Match` names.
          headers: *page-headers
        "404": &no-page
          description: The operator has set `https.page = false`.
          headers: *uncached-headers
          content: &nothing-here
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Error"}, {properties: {error: {enum: [not_found]}}}]
              example: {error: not_found, message: Nothing is served at this path.}

  /served:
    get:
      operationId: isDomainServed
      tags: [Site]
      summary: Ask whether this directory keeps keys for a domain
      description: >-
        The page uses it to explain a lookup that finds nothing. It counts as one lookup against the rate limit. Other
        programs should follow the domain's `_dka` record instead.
      parameters:
        - name: domain
          in: query
          required: true
          schema: {type: string}
          example: example.com
      responses:
        "200":
          description: The answer.
          headers: *uncached-headers
          content:
            application/json:
              schema:
                type: object
                required: [served]
                properties:
                  served: {type: boolean}
              example: {served: true}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": *no-page
        "429": {$ref: "#/components/responses/RateLimited"}

  /.well-known/mta-sts.txt:
    servers:
      - url: https://mta-sts.{hostname}
        variables:
          hostname: {default: dka.example.com}
    get:
      operationId: getMtaStsPolicy
      tags: [Site]
      summary: Read the policy that tells mail servers to reach dkad over TLS
      responses:
        "200":
          description: The MTA-STS policy (RFC 8461) for mail to the hostname.
          headers:
            Cache-Control: {$ref: "#/components/headers/NoCache"}
          content:
            text/plain:
              schema: {type: string, pattern: '^version: STSv1\r\n'}
              example: "version: STSv1\r\nmode: enforce\r\nmx: dka.example.com\r\nmax_age: 604800\r\n"
        "404":
          description: There is no policy (see the setting `mta_sts.mx`), or `Host` is not `mta-sts.` and the hostname.
          headers: *uncached-headers
          content: *nothing-here

  /healthz:
    servers: &monitoring
      - url: http://{address}
        variables:
          address: {default: "127.0.0.1:9100", description: Whatever the operator has put in `metrics.listen`.}
    get:
      operationId: checkHealth
      tags: [Monitoring]
      summary: Check that the process answers
      responses:
        "200":
          description: It does.
          headers: &monitoring-headers
            Cache-Control: {$ref: "#/components/headers/NoStore"}
          content:
            text/plain:
              schema: {type: string, enum: ["ok\n"]}

  /readyz:
    servers: *monitoring
    get:
      operationId: checkReadiness
      tags: [Monitoring]
      summary: Check that the database can be read
      responses:
        "200":
          description: It can.
          headers: *monitoring-headers
          content:
            text/plain:
              schema: {type: string, enum: ["ready\n"]}
        "503":
          description: It cannot. A load balancer should use another node.
          headers: *monitoring-headers
          content:
            text/plain:
              schema: {type: string, enum: ["the store cannot be read\n"]}

  /metrics:
    servers: *monitoring
    get:
      operationId: getMetrics
      tags: [Monitoring]
      summary: Read the metrics
      responses:
        "200":
          description: In Prometheus's text format. operations.md, beside this file, lists them.
          headers: *monitoring-headers
          content:
            text/plain; version=0.0.4; charset=utf-8:
              schema: {type: string, pattern: "^# HELP dkad_"}
              example: |
                # HELP dkad_store_up Whether the store can be read.
                # TYPE dkad_store_up gauge
                dkad_store_up 1

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: >-
        A token shows that you can read an address's mail. Send any mail from that address to `registration_mailbox`,
        and the answer holds one: 40 letters and digits. It lasts for `token_lifetime_seconds`, or until it is used to
        change a key. Using it here does not spend it.

  parameters:
    EmailAddress:
      name: email_address
      in: query
      required: true
      description: Case matters before the `@`, unless a lookup has `case`, and never after it.
      schema: {type: string}
      example: alice@example.com
    Selector:
      name: selector
      in: query
      description: >-
        The name of one of the address's keys, such as `ssh` or `work`. Case does not matter, and an empty one means
        `default`. Selectors cannot be listed.
      schema: {type: string, pattern: "^([A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?)?$", default: default}
      example: default
    Case:
      name: case
      in: query
      description: >-
        Gives the record of whichever spelling in upper and lower case changed last, under its own address, or 404 if
        that change was a deletion. It does nothing on a server with `addresses.case_sensitive`.
      schema: {type: string, enum: [ignore]}
      example: ignore
    Log:
      name: log
      in: path
      required: true
      description: The log's ID, which is the part of `log_key` between `/log/` and the first `+`.
      schema: {type: string, pattern: "^[0-9a-f]{66}$"}
      example: 037eda33cdce69e527238767523e4bcd078891a424d1d52b43d2349bc787e4ac1e
    Level:
      name: level
      in: path
      required: true
      description: Level 0 has a hash for each entry. Each higher level has one for each full tile below it.
      schema: {type: integer, minimum: 0, maximum: 7}
      example: 0
    Index:
      name: index
      in: path
      required: true
      description: >-
        Which tile or bundle, counted from 0, in groups of three digits: 5 is `005`, and 1234067 is `x001/x234/067`.
        Send those slashes as they are. A generated client may turn them into `%2F`, which gets a 404.
      schema: {type: string, pattern: "^(x[0-9]{3}/)*[0-9]{3}$"}
      example: "000"
    Width:
      name: width
      in: path
      required: true
      description: How many hashes or entries to give. If the log does not have that many there, the answer is 404.
      schema: {type: integer, minimum: 1, maximum: 255}
      example: 2
    Domain:
      name: domain
      in: path
      required: true
      description: The part of the address after the `@`.
      schema: {type: string}
      example: example.com
    Hash:
      name: hash
      in: path
      required: true
      description: The SHA-1 of the part before the `@` in lower case, written in z-base-32. The example is for `alice`.
      schema: {type: string, pattern: "^[13-9a-km-uw-z]{32}$"}
      example: kei1q4tipxxu1yj79k9kfukdhfy631xe
    LocalPart:
      name: l
      in: query
      description: The part before the `@`, as it is spelt. It chooses between `Alice@` and `alice@` if both have keys.
      schema: {type: string}
      example: alice

  headers:
    AnyOrigin:
      description: Any web page may read the answer.
      required: true
      schema: {type: string, enum: ["*"]}
    NoSniff:
      required: true
      schema: {type: string, enum: [nosniff]}
    NoStore:
      required: true
      schema: {type: string, enum: [no-store]}
    NoCache:
      required: true
      schema: {type: string, enum: [no-cache]}
    KeepHalfAMinute:
      required: true
      schema: {type: string, enum: [max-age=30]}
    KeepFiveMinutes:
      required: true
      schema: {type: string, enum: [max-age=300]}
    ETag:
      description: Send it back in `If-None-Match` to get a 304 if nothing has changed.
      required: true
      schema: {type: string, pattern: '^"[^"]+"$'}
      example: '"509d665e5039fc616fd6fc10"'
    RetryAfter:
      description: How many seconds to wait.
      required: true
      schema: {type: integer, minimum: 1}

  responses:
    Service:
      description: The service's addresses and limits.
      headers: *uncached-headers
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Service"}
          example:
            version: DKA1
            lookup_url: https://dka.example.com/.well-known/dka/lookup
            registration_mailbox: register@dka.example.com
            contact: postmaster@dka.example.com
            payload: strict
            payload_extensions: [add_public_key, remove_fingerprint]
            attached_keys: false
            openpgp_selector: openpgp
            require_dkim: false
            limits:
              lookups_per_minute: 600
              mails_per_address_per_hour: 20
              message_size: 2097152
              key_size: 524288
              metadata_size: 16384
              metadata_depth: 32
              selectors_per_address: 100
              token_lifetime_seconds: 3600
            log_key: dka.example.com/.well-known/dka/log/037eda33cdce69e527238767523e4bcd078891a424d1d52b43d2349bc787e4ac1e+03b116a9+Abk7+3WBr6SEkQmSfKGpZ2/mOZpVzDamDMUVMHAD0Yxl
    Tile:
      description: The hashes or entries, one after another.
      headers:
        Access-Control-Allow-Origin: {$ref: "#/components/headers/AnyOrigin"}
        X-Content-Type-Options: {$ref: "#/components/headers/NoSniff"}
        Cache-Control:
          description: It is `no-store` until a checkpoint covers them. After that they never change.
          required: true
          schema: {type: string, enum: ["max-age=31536000, immutable", no-store]}
      content:
        application/octet-stream:
          schema: {type: string, format: binary}
    OpenPgpUnchanged:
      description: The answer is still the one that `If-None-Match` names.
      headers: *openpgp-headers
    OpenPgpNotFound:
      description: There is no such key, or the domain is not served here.
      headers: *miss-headers
      content:
        text/plain:
          schema: {type: string, pattern: ^Not found}
          example: |
            Not found
    Invalid:
      description: A parameter is missing, repeated or malformed, or the request cannot be read.
      headers: *uncached-headers
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Error"}, {properties: {error: {enum: [invalid_request]}}}]
          example: {error: invalid_request, message: the email_address parameter is missing}
    Forbidden:
      description: The token is missing, expired, spent or for another address, or the domain is not served here.
      headers: *uncached-headers
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Error"}, {properties: {error: {enum: [forbidden]}}}]
          example:
            error: forbidden
            message: "This takes a live token of that address, as Authorization: Bearer TOKEN."
    NoKey:
      description: There is no such key. An unknown address, selector or domain and a deleted key all look the same.
      headers: *miss-headers
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Error"}, {properties: {error: {enum: [not_found]}}}]
          example: {error: not_found, message: There is no key for this address and selector.}
    NothingHere:
      description: Nothing is served at this path. Under `log/`, the ID is wrong or the log is not that long yet.
      headers: *uncached-headers
      content: *nothing-here
    WrongMethod:
      description: The method is neither `GET` nor `HEAD`.
      headers:
        Access-Control-Allow-Origin: {$ref: "#/components/headers/AnyOrigin"}
        X-Content-Type-Options: {$ref: "#/components/headers/NoSniff"}
        Cache-Control: {$ref: "#/components/headers/NoStore"}
        Allow:
          required: true
          schema: {type: string, enum: ["GET, HEAD"]}
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Error"}, {properties: {error: {enum: [method_not_allowed]}}}]
          example: {error: method_not_allowed, message: Only GET and HEAD are served.}
    RateLimited:
      description: >-
        Your IPv4 address or IPv6 /64 has used up `lookups_per_minute`. Lookups, proofs, histories, WKD and HKP share
        that allowance. The routes under `log/` have one of their own, ten times as large. A 304 for an ETag counts as a
        tenth, and making a large WKD or HKP answer as more than one. You also get this while too many large answers
        wait to be read.
      headers: &retry-headers
        Access-Control-Allow-Origin: {$ref: "#/components/headers/AnyOrigin"}
        X-Content-Type-Options: {$ref: "#/components/headers/NoSniff"}
        Cache-Control: {$ref: "#/components/headers/NoStore"}
        Retry-After: {$ref: "#/components/headers/RetryAfter"}
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Error"}, {properties: {error: {enum: [rate_limited]}}}]
          example:
            error: rate_limited
            message: Too many lookups from your address. Wait as long as Retry-After says.
    Failed:
      description: The database cannot be read, or what it holds has been tampered with. It does not mean "no key".
      headers: *uncached-headers
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Error"}, {properties: {error: {enum: [server_error]}}}]
          example: {error: server_error, message: The server cannot answer right now. Try again later.}
    LogUnavailable:
      description: No checkpoint covers this yet, which passes in a moment, or the log is halted until it is mended.
      headers: *retry-headers
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Error"}, {properties: {error: {enum: [server_error]}}}]
          example: {error: server_error, message: The key log is halted.}

  schemas:
    Record:
      type: object
      required: [email_address, selector, public_key, verification_methods, metadata, version, updated_at]
      properties:
        email_address: {type: string}
        selector:
          description: The key's name, in lower case.
          type: string
          pattern: "^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$"
        public_key:
          description: The bytes that the owner published, in base64. They may be a key of any format.
          type: string
          format: byte
          pattern: "^[A-Za-z0-9+/]+={0,2}$"
        verification_methods:
          description: >-
            What was checked when the key was published. `mailbox-control`: the sender could read the address's mail.
            `dkim-validation`: the mail also had its domain's signature. An imported key may have none, or others.
          type: array
          items: {type: string}
        metadata:
          description: Whatever the owner sent with the key. The server does not vouch for it.
          type: object
        version:
          description: Grows with each change. It never repeats for an address and selector, even after a deletion.
          type: integer
          format: int64
          minimum: 1
        updated_at:
          type: string
          format: date-time
          pattern: '^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}\+00:00$'
    Service:
      type: object
      required:
        - version
        - lookup_url
        - registration_mailbox
        - contact
        - payload
        - payload_extensions
        - attached_keys
        - openpgp_selector
        - require_dkim
        - limits
      properties:
        version: {type: string, enum: [DKA1], description: The protocol's version.}
        lookup_url: {type: string, format: uri}
        registration_mailbox: {type: string, description: Where to send mail to get a token or to change a key.}
        contact: {type: string, description: How to reach the operator.}
        payload:
          description: Whether the JSON in such a mail must stand alone (`strict`), or may be amid other text.
          type: string
          enum: [strict, tolerant]
        payload_extensions:
          description: The members of a payload, beyond the draft's, that add a key to a list or remove one from it.
          type: array
          items: {type: string}
        attached_keys:
          description: Whether a reply with the word `publish` or `add` enrols the keys attached to it, without JSON.
          type: boolean
        openpgp_selector: {type: string, description: The selector under which WKD and HKP look for OpenPGP keys.}
        require_dkim: {type: boolean, description: Whether a change needs the DKIM signature of the sender's domain.}
        limits:
          type: object
          required:
            - lookups_per_minute
            - mails_per_address_per_hour
            - message_size
            - key_size
            - metadata_size
            - metadata_depth
            - selectors_per_address
            - token_lifetime_seconds
          properties:
            lookups_per_minute: {type: integer, description: For each IPv4 address or IPv6 /64.}
            mails_per_address_per_hour: {type: integer, description: How often one address may ask for a token.}
            message_size: {type: integer, description: "The largest mail, in bytes."}
            key_size: {type: integer, description: "The largest key, in bytes before base64."}
            metadata_size: {type: integer, description: "The largest `metadata`, in bytes."}
            metadata_depth: {type: integer, description: How deeply `metadata` may nest.}
            selectors_per_address: {type: integer, description: How many keys one address may have.}
            token_lifetime_seconds: {type: integer}
        log_key:
          description: >-
            Only if the key log is served. The public key that checks its checkpoints, as `NAME+KEY-ID+KEY`
            (c2sp.org/signed-note). DNS has it too, after `log=`: pin that copy, and do not take the server's word.
          type: string
          pattern: '^[^+]+/\.well-known/dka/log/[0-9a-f]{66}\+[0-9a-f]{8}\+[A-Za-z0-9+/]{44}$'
    ProvedRecord:
      type: object
      required: [record, proof]
      properties:
        record:
          description: A `Record`, byte for byte as a lookup gives it. It is a string because the log holds its hash.
          type: string
        proof:
          description: >-
            The entry's place in the log, the hashes that lead from it to a checkpoint, and that checkpoint
            (c2sp.org/tlog-proof). The `extra` line holds a `vrf` and then an `opening`, as in `History`.
          type: string
          pattern: '^c2sp\.org/tlog-proof@v1\nextra \S+\nindex [0-9]+\n'
    History:
      type: object
      required: [vrf, openings]
      properties:
        vrf:
          description: 81 bytes that prove which label stands for this address in the log (RFC 9381).
          type: string
          format: byte
          pattern: "^[A-Za-z0-9+/]{108}$"
        openings:
          description: Those that were erased at the owner's request are left out.
          type: array
          maxItems: 1000
          items:
            type: object
            required: [index, opening]
            properties:
              index: {type: integer, format: int64, minimum: 0, description: The entry's place in the log.}
              opening:
                description: >-
                  136 bytes: a salt, the time, and hashes of the selector, the record and the key. For a deletion, the
                  last two are zeros.
                type: string
                format: byte
                pattern: "^[A-Za-z0-9+/]{182}==$"
        next:
          description: Only if there are more. Ask again with this as `from`.
          type: integer
          format: int64
          minimum: 0
    Error:
      type: object
      required: [error, message]
      properties:
        error: {type: string, description: A fixed word for programs.}
        message: {type: string, description: A sentence for people. Its wording may change.}

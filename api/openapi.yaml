openapi: 3.1.0
info:
  title: volstream HTTP API
  version: "1"
  license: {name: Apache-2.0, identifier: Apache-2.0}
  description: |
    The latest calibrations, the surface, its history and the desk's commands. Rates, strikes, offsets
    and vols are decimals (85 bp is 0.0085), and times are RFC 3339. Fields may be added in any release.
servers:
  - url: /
security: [{}, {bearer: []}, {basic: []}]

paths:
  /v1/markets:
    get:
      operationId: listMarkets
      summary: Every market that has had an event, by name
      responses:
        "200":
          description: The markets.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Market"}}}}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getMarket
      summary: A market's clock, its counts and what it waits for
      responses:
        "200":
          description: The market.
          content: {application/json: {schema: {$ref: "#/components/schemas/Market"}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: removeMarket
      summary: Remove a market, until its next tick starts it afresh
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/smiles:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: listSmiles
      summary: The latest smile of every node, by expiry and then tenor
      parameters: [{$ref: "#/components/parameters/at"}, {$ref: "#/components/parameters/snapshot"}]
      responses:
        "200":
          description: Smile events.
          content: {application/json: {schema: {type: array, items: {$ref: schemas/smile.json}}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/smiles/{expiry}/{tenor}:
    parameters:
      - {$ref: "#/components/parameters/market"}
      - {name: expiry, in: path, required: true, schema: {$ref: "#/components/schemas/Period"}}
      - {name: tenor, in: path, required: true, schema: {$ref: "#/components/schemas/Period"}}
    get:
      operationId: getSmile
      summary: The latest smile of one node
      parameters: [{$ref: "#/components/parameters/at"}, {$ref: "#/components/parameters/snapshot"}]
      responses:
        "200":
          description: A smile event.
          content: {application/json: {schema: {$ref: schemas/smile.json}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: removeNode
      summary: Remove a node, until it is quoted again
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/lmm:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getLMM
      summary: The latest SABR-LMM
      parameters: [{$ref: "#/components/parameters/at"}, {$ref: "#/components/parameters/snapshot"}]
      responses:
        "200":
          description: An LMM event.
          headers:
            Volstream-LMM-Exact:
              description: With at or snapshot, whether the LMM was fitted to the smiles of that moment and not to earlier ones.
              schema: {type: boolean}
          content: {application/json: {schema: {$ref: schemas/lmm.json}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/forwards:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getForwards
      summary: The latest curves and conventions
      parameters: [{$ref: "#/components/parameters/at"}, {$ref: "#/components/parameters/snapshot"}]
      responses:
        "200":
          description: A forwards event.
          content: {application/json: {schema: {$ref: schemas/forwards.json}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/densities:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: listDensities
      summary: The latest arbitrage check of every node, by expiry and then tenor
      responses:
        "200":
          description: Density events.
          content: {application/json: {schema: {type: array, items: {$ref: schemas/density.json}}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/caplets:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getCaplets
      summary: The caplet smiles, with their fit to the caps
      responses:
        "200":
          description: The latest caplets event.
          content: {application/json: {schema: {$ref: schemas/caplets.json}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/convexity:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getConvexity
      summary: CMS rates by replication, with their fit to CMS swaps
      responses:
        "200":
          description: The latest convexity event.
          content: {application/json: {schema: {$ref: schemas/convexity.json}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/spreadvols:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getSpreadVols
      summary: Spread option quotes as normal vols and as correlations
      responses:
        "200":
          description: The latest spreadvols event.
          content: {application/json: {schema: {$ref: schemas/spreadvols.json}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/caplet:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getCaplet
      summary: The vol and the price of a caplet or a cap, at any strike
      description: An expiry names a caplet, a maturity a cap, and both a forward cap. With neither offset nor strike, it answers at the money.
      parameters:
        - {name: expiry, in: query, schema: {$ref: "#/components/schemas/Period"}}
        - {name: maturity, in: query, schema: {$ref: "#/components/schemas/Period"}}
        - {name: index, in: query, description: "The length of each caplet, if not the usual one.", schema: {$ref: "#/components/schemas/Period"}}
        - {name: offset, in: query, description: Strike less forward., schema: {type: number}}
        - {name: strike, in: query, schema: {type: number}}
      responses:
        "200":
          description: The vol and the prices.
          content: {application/json: {schema: {$ref: schemas/caplet_answer.json}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        "422": {$ref: "#/components/responses/OutsideModel"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/alerts:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: listAlerts
      summary: Open alerts, then the last 500 resolved ones, each newest first
      parameters:
        - {name: state, in: query, schema: {enum: [firing, resolved]}}
      responses:
        "200":
          description: The latest event of each alert.
          content: {application/json: {schema: {type: array, items: {$ref: schemas/alert.json}}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/rejects:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: listRejects
      summary: The last 200 refused ticks, newest first
      responses:
        "200":
          description: Reject events.
          content: {application/json: {schema: {type: array, items: {$ref: schemas/reject.json}}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/vol:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getVol
      summary: The surface at any expiry, tenor and strike
      description: With neither offset nor strike, it answers at the money.
      parameters:
        - {name: expiry, in: query, required: true, schema: {$ref: "#/components/schemas/Period"}}
        - {name: tenor, in: query, required: true, schema: {$ref: "#/components/schemas/Period"}}
        - {name: offset, in: query, description: Strike less forward., schema: {type: number}}
        - {name: strike, in: query, schema: {type: number}}
        - {name: shift, in: query, description: "The shift of the Black vol, if not the smile's own.", schema: {type: number}}
        - {name: quote_sensitivities, in: query, schema: {type: boolean}}
        - {name: cms_wing, in: query, description: Use the high wing that the tenor's CMS swaps have pinned., schema: {type: boolean}}
        - {$ref: "#/components/parameters/at"}
        - {$ref: "#/components/parameters/snapshot"}
      responses:
        "200":
          description: Vols, premiums and sensitivities.
          content: {application/json: {schema: {$ref: schemas/vol_answer.json}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        "422": {$ref: "#/components/responses/OutsideModel"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: getVols
      summary: Up to 500 queries, all answered from one state of the market
      parameters: [{$ref: "#/components/parameters/at"}, {$ref: "#/components/parameters/snapshot"}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: schemas/vol_batch.json}}}
      responses:
        "200":
          description: An answer or an error for each query, in order.
          content: {application/json: {schema: {$ref: schemas/vol_results.json}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        "413": {$ref: "#/components/responses/TooLarge"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/history:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getHistory
      summary: Recorded fields of a node or, without expiry and tenor, of the LMM
      parameters:
        - {$ref: "#/components/parameters/expiry"}
        - {$ref: "#/components/parameters/tenor"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/format"}
        - name: instrument
          in: query
          description: In place of a node, such as cap-5Y, cms-5Yx10Y, cms-swap-5Yx10Y or spread-1Yx10Y-2Y.
          schema: {type: string}
        - name: fields
          in: query
          description: Names from /v1/history/fields.
          explode: false
          schema: {type: array, maxItems: 32, items: {type: string}}
        - name: points
          in: query
          description: The most points of each field. By default JSON has 1000 and CSV is not thinned.
          schema: {type: integer, minimum: 4, maximum: 200000}
      responses:
        "200":
          description: A series for each field. CSV is in bp and percent, as its header says.
          content:
            application/json: {schema: {$ref: "#/components/schemas/History"}}
            text/csv: {schema: {type: string}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        "502": {$ref: "#/components/responses/NoHistory"}
        "504": {$ref: "#/components/responses/NoHistory"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/history/alerts:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getAlertHistory
      summary: Firing and resolved events in a range, oldest first
      description: With expiry and tenor, it leaves out alerts that are about other nodes only.
      parameters:
        - {$ref: "#/components/parameters/expiry"}
        - {$ref: "#/components/parameters/tenor"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/format"}
        - name: limit
          in: query
          description: Keep only the newest so many. The default is 500 for JSON, and 10000 for CSV.
          schema: {type: integer, minimum: 1, maximum: 10000}
      responses:
        "200":
          description: Alert events.
          content:
            application/json: {schema: {type: array, items: {$ref: schemas/alert.json}}}
            text/csv: {schema: {type: string}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        "502": {$ref: "#/components/responses/NoHistory"}
        "504": {$ref: "#/components/responses/NoHistory"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/cube:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getCube
      summary: The whole market in one consistent state, curves included
      parameters:
        - {name: format, in: query, schema: {enum: [json, csv, xlsx, ore], default: json}}
        - {$ref: "#/components/parameters/at"}
        - {$ref: "#/components/parameters/snapshot"}
      responses:
        "200":
          description: The cube. The formats other than JSON are downloads.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Cube"}}
            text/csv: {schema: {type: string}}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}
            text/plain: {schema: {type: string, description: ORE market data.}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/value:
    parameters: [{$ref: "#/components/parameters/market"}]
    post:
      operationId: valueBook
      summary: Value a table of trades, with delta and vega
      description: It changes nothing, so the read token allows it. A bad trade has an error of its own in the answer.
      parameters:
        - {name: format, in: query, schema: {enum: [json, csv], default: json}}
        - {name: greeks, in: query, schema: {type: boolean, default: true}}
        - {name: paths, in: query, description: Of each Bermudan., schema: {type: integer, minimum: 1024, maximum: 262144, default: 32768}}
        - {name: seed, in: query, schema: {type: integer, minimum: 0, default: 0}}
        - {name: date_order, in: query, description: How to read 05/08/2026., schema: {enum: [dmy, mdy]}}
        - {$ref: "#/components/parameters/at"}
        - {$ref: "#/components/parameters/snapshot"}
      requestBody:
        required: true
        description: Up to 20,000 trades in 8 MiB. The format is told from the content.
        content:
          text/csv: {schema: {type: string}, example: "id,product,side,expiry,tenor,strike,notional\na,swaption,payer,1Y,5Y,3.5%,10000000\n"}
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}
          application/json: {schema: {type: array, items: {type: object}}}
      responses:
        "200":
          description: Each trade's value, and their sum.
          content:
            application/json: {schema: {$ref: schemas/book_value.json}}
            text/csv: {schema: {type: string}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/screen:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: getScreen
      summary: The suspect quotes, the sources, the pins and the recent trades
      responses:
        "200":
          description: A screen event.
          content: {application/json: {schema: {$ref: schemas/screen.json}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/pins:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: listPins
      summary: The pins in force
      responses:
        "200":
          description: The pins.
          content: {application/json: {schema: {$ref: "schemas/screen.json#/properties/pins"}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/pins/{expiry}/{tenor}:
    parameters:
      - {$ref: "#/components/parameters/market"}
      - {name: expiry, in: path, required: true, schema: {$ref: "#/components/schemas/Period"}}
      - {name: tenor, in: path, required: true, schema: {$ref: "#/components/schemas/Period"}}
    put:
      operationId: pin
      summary: Hold a node at an ATM vol, at a spread to the market, or at parameters
      requestBody: {$ref: "#/components/requestBodies/Pin"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: unpin
      summary: Let a node go
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/suspects/{suspect}/accept:
    parameters:
      - {$ref: "#/components/parameters/market"}
      - {name: suspect, in: path, required: true, description: An id from the screen., schema: {type: string}}
    post:
      operationId: accept
      summary: Let a held-back quote into the marks
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/suspects/{suspect}/dismiss:
    parameters:
      - {$ref: "#/components/parameters/market"}
      - {name: suspect, in: path, required: true, description: An id from the screen., schema: {type: string}}
    post:
      operationId: dismiss
      summary: Throw a held-back quote away
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/mutes/{source}:
    parameters:
      - {$ref: "#/components/parameters/market"}
      - {name: source, in: path, required: true, description: A hyphen stands for the ticks that name no source., schema: {type: string}}
    put:
      operationId: mute
      summary: Keep a source out of the marks
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: unmute
      summary: Let a source back in
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/audit:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: listAudits
      summary: The commands that were given, and what came of them, newest first
      parameters:
        - {name: from, in: query, description: A wall-clock time or a date., schema: {type: string}}
        - {name: to, in: query, description: "A wall-clock time or a date, included.", schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 10000, default: 500}}
      responses:
        "200":
          description: Audit events.
          content: {application/json: {schema: {type: array, items: {$ref: schemas/audit.json}}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/snapshots:
    parameters: [{$ref: "#/components/parameters/market"}]
    get:
      operationId: listSnapshots
      summary: The snapshots and closes, newest first
      responses:
        "200":
          description: Their descriptions.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Snapshot"}}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}

  /v1/markets/{market}/snapshots/{name}:
    parameters:
      - {$ref: "#/components/parameters/market"}
      - {name: name, in: path, required: true, schema: {type: string, examples: [close-2025-02-10]}}
    get:
      operationId: getSnapshot
      summary: Describe a snapshot
      responses:
        "200":
          description: Its description.
          content: {application/json: {schema: {$ref: "#/components/schemas/Snapshot"}}}
        "404": {$ref: "#/components/responses/NoData"}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: putSnapshot
      summary: Keep the market as it now stands, in place of any snapshot of that name
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200":
          description: The snapshot is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Snapshot"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteSnapshot
      summary: Delete a snapshot
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Audit"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/NotAllowed"}
        "403": {$ref: "#/components/responses/NotAllowed"}
        "404": {$ref: "#/components/responses/NoData"}
        "504": {$ref: "#/components/responses/Unanswered"}
        default: {$ref: "#/components/responses/Error"}

  /v1/access:
    get:
      operationId: getAccess
      summary: Whether a request with these credentials may give commands
      responses:
        "200":
          description: The answer.
          content:
            application/json:
              schema:
                type: object
                required: [control]
                properties:
                  control: {type: boolean}
                  user: {type: string, description: The name that the audit trail would give.}
                  reason: {type: string, description: Why not.}
                  token: {type: boolean, description: A control token would allow it.}
        default: {$ref: "#/components/responses/Error"}

  /v1/history/fields:
    get:
      operationId: listHistoryFields
      summary: What is recorded of smiles and of the LMM
      responses:
        "200":
          description: The fields.
          content:
            application/json:
              schema:
                type: object
                required: [smile, lmm]
                properties:
                  smile: {type: array, items: {$ref: "#/components/schemas/Field"}}
                  lmm: {type: array, items: {$ref: "#/components/schemas/Field"}}
                  instrument: {type: array, items: {$ref: "#/components/schemas/Field"}}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: "The read token if the server has one, or a control token for commands."}
    basic: {type: http, scheme: basic, description: "Any user name, with the token as the password."}

  parameters:
    market: {name: market, in: path, required: true, schema: {type: string, examples: [USD-SOFR]}}
    expiry: {name: expiry, in: query, schema: {$ref: "#/components/schemas/Period"}}
    tenor: {name: tenor, in: query, schema: {$ref: "#/components/schemas/Period"}}
    from: {name: from, in: query, description: A market time or a date. The default is a day before the end., schema: {type: string}}
    to: {name: to, in: query, description: "A market time or a date, included. The default is the market's clock.", schema: {type: string}}
    format: {name: format, in: query, schema: {enum: [json, csv], default: json}}
    at:
      name: at
      in: query
      description: A past market time. Without an offset it is in the market's own zone, and a date means the end of that day.
      schema: {type: string, examples: ["2025-02-10T16:00:00Z", "2025-02-10T11:00"]}
    snapshot: {name: snapshot, in: query, description: The name of a snapshot or a close., schema: {type: string}}

  requestBodies:
    Reason:
      content: {application/json: {schema: {type: object, properties: {reason: {type: string}}}}}
    Pin:
      required: true
      content:
        application/json:
          schema:
            type: object
            description: Give one of atm, spread and params.
            properties:
              atm: {$ref: "schemas/command.json#/properties/atm"}
              spread: {$ref: "schemas/command.json#/properties/spread"}
              params: {$ref: "schemas/command.json#/properties/params"}
              until: {$ref: "schemas/command.json#/properties/until"}
              reason: {type: string}

  responses:
    Audit:
      description: The command has been applied, and this server's answers show it.
      content: {application/json: {schema: {$ref: schemas/audit.json}}}
    BadRequest:
      description: A parameter is unknown, malformed, in the wrong unit or past a limit.
      content: &error {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NoData: {description: "The market, node or snapshot is unknown, the time is beyond history, or the market still waits for what the error names.", content: *error}
    OutsideModel: {description: The model has no vol at that strike., content: *error}
    TooLarge: {description: The batch is past a limit., content: *error}
    NoHistory: {description: "The database failed, or took more than 30 s.", content: *error}
    NotAllowed: {description: "There is no control token, commands are off, or another site's page made the request.", content: *error}
    Unanswered: {description: "The command is stored and will be applied, but no answer has come yet.", content: *error}
    Error: {description: "Any other failure, such as a missing token.", content: *error}

  schemas:
    Period: {type: string, examples: [2W, 18M, 10Y]}
    Time: {type: string, format: date-time}

    Error:
      type: object
      required: [error]
      properties:
        error: {type: string, description: The cause.}
        code: {enum: [bad_query, no_data, outside_model, too_large, unavailable], description: On the vol route and for refused commands.}

    Market:
      type: object
      required: [market, smiles, lmm, open_alerts]
      properties:
        market: {type: string}
        time: {$ref: "#/components/schemas/Time", description: The market's clock.}
        updated: {$ref: "#/components/schemas/Time", description: The wall clock at which its newest smile was published.}
        smiles: {type: integer}
        lmm: {type: boolean}
        open_alerts: {type: integer}
        waiting: {type: object, additionalProperties: {type: string}, description: "Why a result is missing, by its name: smiles, lmm or update."}
        stalled:
          description: The services that have stopped keeping the market up to date. Their results are served as held.
          type: array
          items: {$ref: "schemas/vol_answer.json#/$defs/Stall"}

    Cube:
      type: object
      required: [format, version, market, time, seq, smiles, ticks]
      properties:
        format: {const: volstream-cube}
        version: {const: 1}
        market: {type: string}
        snapshot: {type: string}
        time: {$ref: "#/components/schemas/Time"}
        seq: {type: integer}
        forwards: {$ref: schemas/forwards.json}
        smiles: {type: array, items: {$ref: schemas/smile.json}}
        lmm: {$ref: schemas/lmm.json}
        ticks:
          type: array
          description: Ticks that give the same surface to another engine.
          items: {anyOf: [{$ref: schemas/curve.json}, {$ref: schemas/quote.json}]}

    Snapshot:
      type: object
      required: [market, name, time, seq, taken, nodes, lmm_exact]
      properties:
        market: {type: string}
        name: {type: string}
        time: {$ref: "#/components/schemas/Time", description: The market's clock.}
        seq: {type: integer, description: The newest tick or command in the smiles and the curves.}
        taken: {$ref: "#/components/schemas/Time", description: The wall clock.}
        automatic: {type: boolean, description: It is a close that no command asked for.}
        id: {type: string, description: That of its command.}
        user: {type: string}
        reason: {type: string}
        nodes: {type: integer}
        lmm_time: {$ref: "#/components/schemas/Time", description: Absent if it has no LMM.}
        lmm_exact: {type: boolean, description: The LMM was fitted to these very smiles.}
        incomplete: {type: boolean, description: "Events were lost before they were read, so some nodes may be out of date."}

    Field:
      type: object
      required: [name, label, unit]
      properties:
        name: {type: string}
        label: {type: string}
        unit: {type: string, description: "How people read it, such as bp. JSON values are decimals all the same."}

    History:
      type: object
      required: [market, from, to, source, series]
      properties:
        market: {type: string}
        expiry: {$ref: "#/components/schemas/Period"}
        tenor: {$ref: "#/components/schemas/Period"}
        instrument: {type: string}
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        source: {enum: [influxdb, jetstream]}
        series:
          type: array
          items:
            type: object
            required: [name, label, unit, thinned, points]
            properties:
              name: {type: string}
              label: {type: string}
              unit: {type: string}
              thinned: {type: boolean, description: The points are the lowest and the highest of equal spans of time.}
              points:
                type: array
                items:
                  type: object
                  required: [time, value]
                  properties: {time: {$ref: "#/components/schemas/Time"}, value: {type: number}}

asyncapi: 3.0.0
info:
  title: volstream
  version: 1.0.0
  description: |
    Swaption quotes and curves in; SABR smiles, a SABR-LMM and alerts out. Bodies are JSON. Rates,
    strikes and vols are decimals (85 bp is 0.0085), and times are RFC 3339. A plain publish is a
    valid tick and a plain subscription sees every event. Ignore fields and kinds that you do not know.
  license: {name: Apache-2.0}
defaultContentType: application/json
servers:
  embedded:
    host: 127.0.0.1:4222
    protocol: nats
    description: The server that `volstream serve` starts when it is given no other.

channels:
  quote:
    address: vol.quote.{market}.{expiry}.{tenor}
    description: Some strikes of one swaption.
    parameters:
      market: {$ref: '#/components/parameters/market'}
      expiry: {$ref: '#/components/parameters/expiry'}
      tenor: {$ref: '#/components/parameters/tenor'}
    messages:
      quote: {payload: {$ref: schemas/quote.json}}
  curve:
    address: vol.curve.{market}
    description: Some points of a projection or discount curve.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      curve: {payload: {$ref: schemas/curve.json}}
  smile:
    address: vol.smile.{market}.{expiry}.{tenor}
    description: One node's parameters and fit.
    parameters:
      market: {$ref: '#/components/parameters/market'}
      expiry: {$ref: '#/components/parameters/expiry'}
      tenor: {$ref: '#/components/parameters/tenor'}
    messages:
      smile: {payload: {$ref: schemas/smile.json}}
  forwards:
    address: vol.forwards.{market}
    description: The bootstrapped curves, ahead of the smiles that use them.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      forwards: {payload: {$ref: schemas/forwards.json}}
  density:
    address: vol.density.{market}.{expiry}.{tenor}
    description: The strikes at which a smile is free of butterfly arbitrage.
    parameters:
      market: {$ref: '#/components/parameters/market'}
      expiry: {$ref: '#/components/parameters/expiry'}
      tenor: {$ref: '#/components/parameters/tenor'}
    messages:
      density: {payload: {$ref: schemas/density.json}}
  lmm:
    address: vol.lmm.{market}
    description: The SABR-LMM's parameters and fit.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      lmm: {payload: {$ref: schemas/lmm.json}}
  alert:
    address: vol.alert.{market}.{rule}
    description: An alert that fires, changes or resolves.
    parameters:
      market: {$ref: '#/components/parameters/market'}
      rule: {$ref: '#/components/parameters/rule'}
    messages:
      alert: {payload: {$ref: schemas/alert.json}}
  reject:
    address: vol.reject.{market}
    description: A refused tick, with the reason.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      reject: {payload: {$ref: schemas/reject.json}}
  notice:
    address: vol.notice.{market}.{topic}
    description: |
      Why a result is missing. Under the topic `stalled` it says each second that the market's marks have
      stopped, and once, with an empty message, that they have resumed. Those are not stored.
    parameters:
      market: {$ref: '#/components/parameters/market'}
      topic: {$ref: '#/components/parameters/topic'}
    messages:
      notice: {payload: {$ref: schemas/notice.json}}
  screen:
    address: vol.screen.{market}
    description: A market's suspect quotes, sources, pins and recent trades.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      screen: {payload: {$ref: schemas/screen.json}}
  command:
    address: vol.command.{market}
    description: The desk's commands, stored in order with the ticks.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      command: {payload: {$ref: schemas/command.json}}
  audit:
    address: vol.audit.{market}
    description: Each command, and what came of it.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      audit: {payload: {$ref: schemas/audit.json}}
  cap:
    address: vol.cap.{market}.{maturity}
    description: Some strikes of the caps and floors of one maturity.
    parameters:
      market: {$ref: '#/components/parameters/market'}
      maturity: {$ref: '#/components/parameters/maturity'}
    messages:
      cap: {payload: {$ref: schemas/cap.json}}
  cms:
    address: vol.cms.{market}.{tenor}.{maturity}
    description: A CMS swap's spread.
    parameters:
      market: {$ref: '#/components/parameters/market'}
      tenor: {$ref: '#/components/parameters/tenor'}
      maturity: {$ref: '#/components/parameters/maturity'}
    messages:
      cms: {payload: {$ref: schemas/cms.json}}
  spread:
    address: vol.spread.{market}.{long}.{short}.{expiry}
    description: Some strikes of a single-look CMS spread option.
    parameters:
      market: {$ref: '#/components/parameters/market'}
      long: {$ref: '#/components/parameters/tenor'}
      short: {$ref: '#/components/parameters/tenor'}
      expiry: {$ref: '#/components/parameters/expiry'}
    messages:
      spread: {payload: {$ref: schemas/spread.json}}
  instruments:
    address: vol.instruments.{market}
    description: The cap, CMS and spread option quotes that have passed the screen.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      instruments: {payload: {$ref: schemas/instruments.json}}
  caplets:
    address: vol.caplets.{market}
    description: Caplet smiles, and their fit to the caps.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      caplets: {payload: {$ref: schemas/caplets.json}}
  convexity:
    address: vol.convexity.{market}
    description: CMS rates by replication, and their fit to CMS swaps.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      convexity: {payload: {$ref: schemas/convexity.json}}
  spreadvols:
    address: vol.spreadvols.{market}
    description: Spread option quotes as normal vols and as correlations.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      spreadvols: {payload: {$ref: schemas/spreadvols.json}}
  vol_query:
    address: vol.query.vol.{market}
    description: A vol, with prices and sensitivities, at any expiry, tenor and strike.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      vol_query: {payload: {$ref: schemas/vol_query.json}}
  vol_reply:
    address: null
    description: The request's reply subject.
    messages:
      vol_answer: {payload: {$ref: schemas/vol_answer.json}}
      refusal: {payload: {$ref: schemas/refusal.json}}
  caplet_query:
    address: vol.query.caplet.{market}
    description: The vol and the price of a caplet or a cap, at any strike.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      caplet_query: {payload: {$ref: schemas/caplet_query.json}}
  caplet_reply:
    address: null
    description: The request's reply subject.
    messages:
      caplet_answer: {payload: {$ref: schemas/caplet_answer.json}}
      refusal: {payload: {$ref: schemas/refusal.json}}
  batch_query:
    address: vol.query.batch.{market}
    description: Many such queries, answered from one state of the market.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      vol_batch: {payload: {$ref: schemas/vol_batch.json}}
  batch_reply:
    address: null
    description: The request's reply subject.
    messages:
      vol_results: {payload: {$ref: schemas/vol_results.json}}
      refusal: {payload: {$ref: schemas/refusal.json}}
  snapshot_query:
    address: vol.query.snapshot.{market}
    description: A page of the market's latest events.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      snapshot_query: {payload: {$ref: schemas/snapshot_query.json}}
  snapshot_reply:
    address: null
    description: The request's reply subject.
    messages:
      snapshot: {payload: {$ref: schemas/snapshot.json}}
      refusal: {payload: {$ref: schemas/refusal.json}}
  screen_query:
    address: vol.query.screen.{market}
    description: The market's latest screen. The request's body is ignored.
    parameters:
      market: {$ref: '#/components/parameters/market'}
    messages:
      screen_query: {payload: {type: object}}
  screen_reply:
    address: null
    description: The request's reply subject.
    messages:
      screen: {payload: {$ref: schemas/screen.json}}
      refusal: {payload: {$ref: schemas/refusal.json}}
  ticks_query:
    address: vol.query.ticks
    description: A page of the stored ticks and commands, by which `volstream record` works without JetStream.
    messages:
      ticks_query:
        payload:
          type: object
          properties:
            market: {type: string, description: Leave it out for all markets.}
            after: {type: integer, description: The `position` of the page before.}
            since: {type: string, format: date-time, description: "Where to begin without `after`; by default the oldest tick."}
  ticks_reply:
    address: null
    description: The request's reply subject.
    messages:
      ticks_page:
        payload:
          type: object
          properties:
            ticks:
              type: [array, "null"]
              items:
                type: object
                properties:
                  subject: {type: string}
                  stored: {type: string, format: date-time}
                  body: {type: string, contentEncoding: base64}
            position: {type: integer, description: The sequence number up to which the page reaches.}
            end: {type: integer, description: The sequence number of the newest tick.}
            evicted: {type: integer, description: Ticks after `after` that the stream no longer holds.}
            error: {type: string}

operations:
  receive_quote: {action: receive, channel: {$ref: '#/channels/quote'}}
  receive_curve: {action: receive, channel: {$ref: '#/channels/curve'}}
  send_smile: {action: send, channel: {$ref: '#/channels/smile'}}
  send_forwards: {action: send, channel: {$ref: '#/channels/forwards'}}
  send_density: {action: send, channel: {$ref: '#/channels/density'}}
  send_lmm: {action: send, channel: {$ref: '#/channels/lmm'}}
  send_alert: {action: send, channel: {$ref: '#/channels/alert'}}
  send_reject: {action: send, channel: {$ref: '#/channels/reject'}}
  send_notice: {action: send, channel: {$ref: '#/channels/notice'}}
  send_screen: {action: send, channel: {$ref: '#/channels/screen'}}
  receive_command: {action: receive, channel: {$ref: '#/channels/command'}}
  send_audit: {action: send, channel: {$ref: '#/channels/audit'}}
  receive_cap: {action: receive, channel: {$ref: '#/channels/cap'}}
  receive_cms: {action: receive, channel: {$ref: '#/channels/cms'}}
  receive_spread: {action: receive, channel: {$ref: '#/channels/spread'}}
  send_instruments: {action: send, channel: {$ref: '#/channels/instruments'}}
  send_caplets: {action: send, channel: {$ref: '#/channels/caplets'}}
  send_convexity: {action: send, channel: {$ref: '#/channels/convexity'}}
  send_spreadvols: {action: send, channel: {$ref: '#/channels/spreadvols'}}
  answer_vol:
    action: receive
    channel: {$ref: '#/channels/vol_query'}
    reply: {channel: {$ref: '#/channels/vol_reply'}}
  answer_caplet:
    action: receive
    channel: {$ref: '#/channels/caplet_query'}
    reply: {channel: {$ref: '#/channels/caplet_reply'}}
  answer_batch:
    action: receive
    channel: {$ref: '#/channels/batch_query'}
    reply: {channel: {$ref: '#/channels/batch_reply'}}
  answer_snapshot:
    action: receive
    channel: {$ref: '#/channels/snapshot_query'}
    reply: {channel: {$ref: '#/channels/snapshot_reply'}}
  answer_screen:
    action: receive
    channel: {$ref: '#/channels/screen_query'}
    reply: {channel: {$ref: '#/channels/screen_reply'}}
  answer_ticks:
    action: receive
    channel: {$ref: '#/channels/ticks_query'}
    reply: {channel: {$ref: '#/channels/ticks_reply'}}

components:
  parameters:
    market: {description: "Letters, digits, hyphens and underscores.", examples: [USD-SOFR]}
    expiry: {description: The option's period., examples: [3M, 5Y]}
    tenor: {description: The swap's period., examples: [10Y]}
    maturity: {description: The period until a cap or a CMS swap ends., examples: [5Y]}
    topic: {description: The result that is missing., enum: [smiles, lmm, stalled]}
    rule:
      enum: [fit_error, atm_jump, param_jump, smile_drift, at_bound, arbitrage, stale_quotes,
        triangle_arbitrage, suspect_quote, suspect_trade, suspect_curve, suspect_instrument, dead_source, stale_curve, lmm_drift,
        lmm_at_bound, lmm_corrections, lmm_gap, reject_burst, silent_feed, stalled]

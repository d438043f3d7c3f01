// What the gateway sends to the page. Rates and vols are decimals, as on the wire.

type Status = "ok" | "degraded" | "borrowed" | "held";

interface Update {
  cursor: string;
  /** The update holds everything, not only what has changed. */
  whole: boolean;
  markets: string[];
  /** Empty if the market that was asked for is not known. */
  market: string;
  /** Whether events can reach the gateway. */
  connected: boolean;
  /** The services that have stopped keeping the market up to date. One with marks comes first. */
  stalled?: { service: string; marks: boolean; reason: string }[];
  /** The server's wall clock, and the market's clock. */
  now: string;
  clock?: string;
  /** Seconds since the newest smile was published. */
  age?: number;
  waiting: Record<string, string>;
  feed: Feed;
  /** What is approximate in the curves, and the points that were left out. */
  curve_notes?: string[];
  screen?: MarketScreen;
  cells?: Cell[];
  alerts?: Alerts;
  rejects?: Reject[];
  detail_key: string;
  node?: NodeDetail;
  lmm?: LMMDetail;
  /** Those of "caps" and "cms" that the market has anything for. */
  views?: string[];
  caps?: CapsDetail;
  cms?: CMSDetail;
}

interface Feed {
  /** Ticks a second, in all markets. */
  rate?: number;
  /** Milliseconds from the storing of a tick to the storing of its smile, over recent samples. */
  median?: number;
  slowest?: number;
  samples: number;
}

interface Cell {
  expiry: string;
  tenor: string;
  time: string;
  /** Absent from events that the first release stored. */
  mark?: Mark;
  /** The ATM straddle's premium per unit notional. Absent while the market has no curve. */
  straddle?: { spot: number; forward: number };
  status: Status;
  reason?: string;
  atm: number;
  forward: number;
  rho: number;
  nu: number;
  rms: number;
  quotes: number;
  quote_time: string;
  arbitrage?: boolean;
  /** What the day's change is measured from: the last day's close, or else the first smile seen. */
  base: Base;
}

interface Base {
  atm: number;
  time: string;
}

interface Alerts {
  firing: Alert[];
  resolved: Alert[];
}

interface Alert {
  id: string;
  rule: string;
  state: "firing" | "resolved";
  severity?: string;
  expiry?: string;
  tenor?: string;
  nodes?: string[];
  time: string;
  since: string;
  summary: string;
}

interface Reject {
  time: string;
  subject: string;
  reason: string;
  tick?: string;
}

interface Smile {
  expiry: string;
  tenor: string;
  time: string;
  quote_time: string;
  status: Status;
  reason?: string;
  model: string;
  forward: number;
  atm: number;
  params: { alpha: number; beta: number; rho: number; nu: number; shift: number; p?: number; gamma?: number; nu_ratio?: number };
  stderr?: { alpha?: number; beta?: number; rho?: number; nu?: number; gamma?: number };
  at_bound?: string[];
  donors?: string[];
  fit: { rms: number; max_error: number; iterations: number; start: string; micros: number };
  quotes: Quote[] | null;
  mark?: Mark;
}

interface Quote {
  offset: number;
  market: number;
  model?: number;
  spread?: number;
  state: "used" | "outlier" | "stale" | "outside_model";
  /** The part of market that nobody quoted. */
  moved?: number;
}

interface NodeDetail {
  smile: Smile;
  check?: { free_from: number; free_to: number; arbitrage_in_quotes: boolean };
  offsets: number[];
  /** At each offset; null where the model has no value. */
  model: (number | null)[];
  density: (number | null)[];
  /** Absent if the LMM was not calibrated to this node. */
  lmm?: (number | null)[];
}

interface LMMDetail {
  time: string;
  status: Status;
  reason?: string;
  model: string;
  fit: { iterations: number; start: string; micros: number; measured_by?: string };
  inputs?: LMMInputs;
  facts: { name: string; value: number; unit: string }[];
  plots: LMMPlot[];
  matrices: Matrix[];
  errors: SwaptionError[];
  blocks: Block[];
}

/** Ages are in seconds, up to the time of the fit. */
interface LMMInputs {
  nodes: number;
  atm_age: number;
  wing_age: number;
  curve_age: number;
  curve_stale?: boolean;
  stale: number;
  followed: number;
  pinned: number;
}

interface LMMPlot {
  title: string;
  x_label: string;
  level?: number;
  lines: { name: string; x: number[]; y: (number | null)[] }[];
}

interface Matrix {
  title: string;
  form: string;
  /** The years to each row's and column's reset. */
  resets: number[];
  values: number[][];
}

interface SwaptionError {
  expiry: string;
  tenor: string;
  /** LMM less market. */
  atm_error: number;
  rms: number;
}

interface Block {
  name: string;
  form: string;
  params: { name: string; value: number; at_bound: boolean }[];
  determined?: number;
}

interface Field {
  name: string;
  label: string;
  unit: string;
}

interface Series extends Field {
  thinned: boolean;
  points: { time: string; value: number }[];
}

interface Past {
  source: string;
  from: string;
  to: string;
  series: Series[];
}

interface View {
  element: HTMLElement;
  /** What it needs beside the cube: a node's label, the view's name, or nothing. */
  detail(): string;
  draw(): void;
  /** Whether the market has anything for it. A view without this always has a tab. */
  offered?(): boolean;
  /** Says whether it took the key. */
  press(key: string): boolean;
}

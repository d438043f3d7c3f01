// Marks, the screen, commands and answers, as in the events package. Rates and vols are decimals.

/** Ages are in seconds, up to the time of the event. */
interface Mark {
  basis: "quoted" | "followed" | "pinned";
  error: number;
  sources?: string[];
  age: number;
  wing_age?: number;
  curve_age?: number;
  stale?: boolean;
  suspect?: boolean;
  unconfirmed?: boolean;
  market_atm?: number;
}

interface MarketScreen {
  closes: string;
  curve_time?: string;
  curve_stale?: boolean;
  suspects: Suspect[] | null;
  sources: Source[] | null;
  pins: Pin[] | null;
  trades: Trade[] | null;
}

interface Suspect {
  id: string;
  type: string;
  state: "held" | "unconfirmed" | "outvoted";
  expiry?: string;
  tenor: string;
  instrument?: string;
  source?: string;
  since: string;
  time: string;
  value: number;
  expected: number;
  reason: string;
}

interface Source {
  name: string;
  time?: string;
  nodes: number;
  dead?: boolean;
  muted?: boolean;
}

interface PinTerms {
  atm?: number;
  spread?: number;
  params?: { alpha: number; beta?: number; rho: number; nu: number; shift?: number; p?: number };
  until?: string;
}

interface Pin extends PinTerms {
  expiry: string;
  tenor: string;
  since: string;
  user?: string;
  reason?: string;
}

interface Trade {
  expiry: string;
  tenor: string;
  time: string;
  source?: string;
  offset: number;
  vol: number;
  atm: number;
  used: boolean;
}

interface Audit {
  time: string;
  command: { action: string; user?: string; reason?: string };
  summary?: string;
  refusal?: { error: string };
}

interface SnapshotInfo {
  name: string;
  time: string;
  taken: string;
  automatic?: boolean;
  user?: string;
  reason?: string;
  nodes: number;
  incomplete?: boolean;
}

interface Access {
  control: boolean;
  user?: string;
  reason?: string;
  /** A control token would lift the refusal. */
  token?: boolean;
}

interface VolAnswer {
  expiry: string;
  tenor: string;
  time: string;
  status: Status;
  extrapolated: boolean;
  forward: number;
  strike: number;
  offset: number;
  normal_vol?: number;
  black_vol?: number;
  black_shift: number;
  call_price: number;
  put_price: number;
  delta?: number;
  gamma?: number;
  atm_vega?: number;
  annuity?: number;
  payer_premium?: number;
  receiver_premium?: number;
  free_from: number;
  free_to: number;
  mark?: Mark;
  undefined?: Record<string, string>;
}

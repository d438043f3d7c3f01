// Caps, CMS rates and spread options, as in the events package. Rates and vols are decimals.

interface Result {
  time: string;
  status: Status;
  reason?: string;
}

interface CapsDetail extends Result {
  surfaces: CapletSurface[] | null;
  smiles: CapletSmile[];
}

interface CapletSurface {
  index: string;
  compounded?: boolean;
  status: Status;
  reason?: string;
  model: string;
  caplets: Caplet[] | null;
  caps: FittedCap[] | null;
  fit: { rms: number; max_error: number };
  quote_time: string;
}

interface Caplet {
  start: string;
  end_years: number;
  forward: number;
  atm: number;
  params: Smile["params"];
}

interface FittedCap {
  maturity: string;
  start?: string;
  strike: number;
  offset: number;
  market?: number;
  model?: number;
  stripped?: number;
  state: Quote["state"];
  reason?: string;
}

/** The smile of the middle one of the caplets that a cap adds to the last shorter one. */
interface CapletSmile {
  index: string;
  maturity: string;
  caplet: Caplet;
  strikes: number[];
  vols: (number | null)[];
}

interface CMSDetail {
  convexity?: Result & { lower_cutoff: number; upper_cutoff: number; period: string; tenors: CMSTenor[] | null };
  spreads?: Result & { options: SpreadOption[] | null };
  lmm_spreads?: (SpreadTerms & { quotes: { offset: number; model: number }[] })[];
}

interface CMSTenor {
  tenor: string;
  status: Status;
  reason?: string;
  rates: CMSRate[] | null;
  swaps?: { maturity: string; market: number; model: number; unpinned: number; state: Quote["state"] }[];
  wing?: string;
}

interface CMSRate {
  expiry: string;
  years: number;
  forward: number;
  convexity: number;
  tail: number;
  status: Status;
  extrapolated?: boolean;
}

interface SpreadTerms {
  long: string;
  short: string;
  expiry: string;
}

interface SpreadOption extends SpreadTerms {
  forward: number;
  quotes: { offset: number; vol?: number; correlation?: number; state: Quote["state"]; reason?: string }[];
}

package events

import "time"

// LMM is a market's calibrated SABR-LMM: all that another system needs to simulate it. Forward i
// resets at T_i and follows
//
//	dF_i = drift + k_i f(t) g(T_i - t) C(F_i) dW_i
//	dk_i = drift + k_i xi_i e(t) h(T_i - t) dZ_i
type LMM struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time and Seq are those of the newest tick included.
	Time   time.Time `json:"time"`
	Seq    uint64    `json:"seq"`
	Status Status    `json:"status"`
	Reason string    `json:"reason,omitempty"`
	// Date is the valuation date, as YYYY-MM-DD.
	Date string `json:"date"`

	// Model is "rebonato", "hagan_lesniewski" or "mercurio_morini". In the last, one driver Z moves
	// every k_i in proportion, with no drift under the spot measure.
	Model string `json:"model"`
	// Dynamics is "shifted", for C(F) = (F + Shift)^beta, or "free_boundary", for |F|^beta.
	Dynamics string `json:"dynamics"`
	// Calibration is "joint" or "staged".
	Calibration string `json:"calibration"`
	// Approximation turns the model into Swaptions: "rebonato_white" or "projection", and for
	// Mercurio-Morini the drift "trivial", "equation" or "solution".
	Approximation string `json:"approximation"`
	// Formula is the smile model with which Swaptions are read.
	Formula string `json:"formula"`

	// Beta is every forward's, unless Betas gives one each; it is then their mean.
	Beta  float64   `json:"beta"`
	Betas []float64 `json:"betas,omitempty"`
	Shift float64   `json:"shift"`
	// G is zero when GPolynomial takes its place.
	G           Hump        `json:"g"`
	GPolynomial *Polynomial `json:"g_polynomial,omitempty"`
	H           Hump        `json:"h"`

	Grid        LMMGrid        `json:"grid"`
	Corrections LMMCorrections `json:"corrections"`
	// Skews holds each forward's correlation with its own vol.
	Skews       []float64      `json:"skews"`
	Correlation LMMCorrelation `json:"correlation"`

	Fit LMMFit `json:"fit"`
	// Inputs says how fresh the fitted market was. Events stored by the first release have none.
	Inputs LMMInputs `json:"inputs,omitzero"`
	// Simulation is present once the service has measured the formula's bias.
	Simulation *LMMSimulation `json:"simulation,omitempty"`
	Swaptions  []LMMSwaption  `json:"swaptions"`
	// Stubs are the models of the Swaptions whose expiries lie between the grid's times. The fields above
	// are the whole model of all else.
	Stubs []LMMStub `json:"stubs,omitempty"`
	// Caplets are those stripped from the market's caps, and Spreads its CMS spread options.
	Caplets []LMMSwaption `json:"caplets,omitempty"`
	Spreads []LMMSpread   `json:"spreads,omitempty"`
}

// Subject is vol.lmm.<market>.
func (l *LMM) Subject() string { return "vol.lmm." + l.Market }

// Hump is the function (A + B u) exp(-C u) + D of the time u left until a forward resets.
type Hump struct {
	A float64 `json:"a"`
	B float64 `json:"b"`
	C float64 `json:"c"`
	D float64 `json:"d"`
}

// Polynomial defines g(u)^2 = d/du (u p(u)^2) up to u = Until, and g is constant beyond.
type Polynomial struct {
	// Coefficients are those of p, the constant first.
	Coefficients []float64 `json:"coefficients"`
	Until        float64   `json:"until"`
}

// LMMGrid holds N forwards. Forward i resets at Times[i] and is paid at Times[i+1]; forward 0
// resets today.
type LMMGrid struct {
	Period string `json:"period"`
	// Times are N+1 exercise times in years, from 0.
	Times []float64 `json:"times"`
	// DiscountFactors are N+1, to the day on which each period starts. The discount curve's own
	// forward stays at a fixed spread to the projected one.
	DiscountFactors []float64 `json:"discount_factors"`
	Forwards        []float64 `json:"forwards"`
	Accruals        []float64 `json:"accruals"`
	// A swap's fixed leg pays every FixedEvery periods, counted back from its end, the sum of their
	// FixedAccruals. A swap shorter than that, such as a caplet, uses Accruals.
	FixedEvery    int       `json:"fixed_every"`
	FixedAccruals []float64 `json:"fixed_accruals"`
}

// LMMStub is the model of the swaptions of one short expiry. Its grid's first period ends on that expiry. It has
// g = f = e = h = 1, so each forward has a constant vol K and vol of vol Xi. Its dynamics and its shift are the event's.
type LMMStub struct {
	Expiry string    `json:"expiry"`
	Beta   float64   `json:"beta"`
	Grid   LMMGrid   `json:"grid"`
	K      []float64 `json:"k"`
	Xi     []float64 `json:"xi"`
	Skews  []float64 `json:"skews"`
	// Rate, Vol and Cross always make a valid matrix, which is priced at full rank.
	Rate  CorrelationForm `json:"rate"`
	Vol   CorrelationForm `json:"vol"`
	Cross CorrelationForm `json:"cross"`
}

// CorrelationForm is a form with its parameters, as in a CorrelationBlock.
type CorrelationForm struct {
	Form   string             `json:"form"`
	Params map[string]float64 `json:"params,omitempty"`
}

// LMMCorrections are the factors on g and h, N of each. K (today's k_i) and Xi belong to forward i;
// F and E hold from Times[i] until Times[i+1].
type LMMCorrections struct {
	K  []float64 `json:"k"`
	Xi []float64 `json:"xi"`
	F  []float64 `json:"f"`
	E  []float64 `json:"e"`
}

// LMMCorrelation defines the joint correlation matrix of all rates and vols: build it from the three
// blocks, move it to the nearest valid one if Repair is not zero, then reduce it to Rank.
type LMMCorrelation struct {
	Rate  CorrelationBlock `json:"rate"`
	Vol   CorrelationBlock `json:"vol"`
	Cross CorrelationBlock `json:"cross"`
	// Rank is the number of factors kept, and absent at full rank.
	Rank int `json:"rank,omitempty"`
	// MinEigenvalue is that of the matrix as priced, and RawMinEigenvalue that of the one built
	// from the blocks.
	MinEigenvalue    float64 `json:"min_eigenvalue"`
	RawMinEigenvalue float64 `json:"raw_min_eigenvalue"`
	// Repair is the Frobenius distance to the nearest valid matrix.
	Repair float64 `json:"repair_distance"`
}

// CorrelationBlock is one block of the joint correlation matrix.
type CorrelationBlock struct {
	Form   string             `json:"form"`
	Params map[string]float64 `json:"params,omitempty"`
	// Prior says what the parameters were pulled toward: "configured" or "history".
	Prior string `json:"prior,omitempty"`
	// Min, Mean and Max describe the block as priced, without a diagonal of ones.
	Min  float64 `json:"min"`
	Mean float64 `json:"mean"`
	Max  float64 `json:"max"`
}

// LMMFit says how well the LMM fits the quotes, and what the fit cost.
type LMMFit struct {
	// MeasuredBy says which vols of the model the errors compare with the market. Events stored by the first
	// release have none.
	MeasuredBy Measurement `json:"measured_by,omitempty"`
	// The errors are over all calibrated swaption quotes, unweighted, outliers included.
	RMS      float64 `json:"rms"`
	ATMRMS   float64 `json:"atm_rms"`
	MaxError float64 `json:"max_error"`
	Quotes   int     `json:"quotes"`
	// Outliers counts the quotes so far off that the fit all but ignored them.
	Outliers   int     `json:"outliers"`
	Iterations int     `json:"iterations"`
	Start      Start   `json:"start"`
	Micros     float64 `json:"micros"`
	// Moved names the blocks of parameters that differ from the last event's, among g, k, f, h, xi,
	// e, skew, rate, vol and cross.
	Moved []string `json:"moved"`
	// AtBound names the parameters that the fit left at a bound, such as "rate.floor".
	AtBound    []string      `json:"at_bound,omitempty"`
	Determined LMMDetermined `json:"determined"`
	// Caplets and Spreads are present in a market that has such quotes.
	Caplets *LMMErrors `json:"caplets,omitempty"`
	Spreads *LMMErrors `json:"spreads,omitempty"`
}

// Measurement says how a model's vols were found.
type Measurement string

// The measurements.
const (
	// ByFormula is the approximation alone. A simulation of such a model can be several bp further off.
	ByFormula Measurement = "formula"
	// BySimulation is the formula plus its bias, which a simulation measured on this market as it stands.
	BySimulation Measurement = "simulation"
	// ByEarlierSimulation is the same, but the market has moved since, and a new simulation is due.
	ByEarlierSimulation Measurement = "earlier_simulation"
)

// LMMErrors compare the model with the quotes of one kind of option.
type LMMErrors struct {
	RMS      float64 `json:"rms"`
	ATMRMS   float64 `json:"atm_rms"`
	MaxError float64 `json:"max_error"`
	// ATMMean is the mean of model minus market at the money. For caplets it is the gap between swaptions and
	// caps that the fit left.
	ATMMean float64 `json:"atm_mean"`
	Quotes  int     `json:"quotes"`
}

// LMMDetermined says how far the quotes, rather than the priors, decide each block: from 0 (not at
// all, or the block is not fitted) to 1 (wholly).
type LMMDetermined struct {
	G     float64 `json:"g"`
	H     float64 `json:"h"`
	Rate  float64 `json:"rate"`
	Vol   float64 `json:"vol"`
	Cross float64 `json:"cross"`
}

// LMMInputs describes the marks of the nodes that a model was fitted to. Ages are in seconds of market
// time, up to the time of the event.
type LMMInputs struct {
	// Nodes counts the fitted nodes.
	Nodes int `json:"nodes"`
	// ATMAge and WingAge are the oldest of the nodes' own.
	ATMAge  float64 `json:"atm_age"`
	WingAge float64 `json:"wing_age"`
	// CurveAge is that of the newest curve tick. CurveStale says that it is past its limit.
	CurveAge   float64 `json:"curve_age"`
	CurveStale bool    `json:"curve_stale,omitempty"`
	// Stale, Followed and Pinned count the nodes whose marks are so.
	Stale    int `json:"stale"`
	Followed int `json:"followed"`
	Pinned   int `json:"pinned"`
}

// LMMSimulation sets the swaption vols of the model last simulated against the market of its time.
type LMMSimulation struct {
	// Time is that of the model that was simulated.
	Time     time.Time `json:"time"`
	Paths    int       `json:"paths"`
	RMS      float64   `json:"rms"`
	ATMRMS   float64   `json:"atm_rms"`
	MaxError float64   `json:"max_error"`
	// StdErr is the median standard error.
	StdErr float64 `json:"stderr"`
	// BiasRMS is the size of simulated minus formula.
	BiasRMS float64 `json:"bias_rms"`
}

// LMMSwaption holds the SABR parameters that the LMM implies for one calibrated swaption.
type LMMSwaption struct {
	Expiry  string  `json:"expiry"`
	Tenor   string  `json:"tenor"`
	Forward float64 `json:"forward"`
	Years   float64 `json:"years"`
	Alpha   float64 `json:"alpha"`
	// Beta is present when the forwards have one each.
	Beta *float64 `json:"beta,omitempty"`
	Rho  float64  `json:"rho"`
	Nu   float64  `json:"nu"`
	// RMS is the error over this swaption's calibrated quotes. ATMError is model minus market, and
	// zero without an ATM quote.
	RMS      float64 `json:"rms"`
	ATMError float64 `json:"atm_error"`
	// Bias is present when the fit was net of the formula's bias. The errors then include it.
	Bias []LMMBias `json:"bias,omitempty"`
	// Stub is set when the swaption does not expire on the grid, and belongs to the stub of its expiry.
	Stub bool `json:"stub,omitempty"`
}

// LMMSpread is a calibrated option on the Long swap rate less the Short one.
type LMMSpread struct {
	Expiry string           `json:"expiry"`
	Long   string           `json:"long"`
	Short  string           `json:"short"`
	Quotes []LMMSpreadQuote `json:"quotes"`
}

// LMMSpreadQuote sets a quote's normal vol beside the model's, at an offset from the mean of the spread.
type LMMSpreadQuote struct {
	Offset float64 `json:"offset"`
	Market float64 `json:"market"`
	Model  float64 `json:"model"`
}

// LMMBias is the simulated vol less the formula's, at one strike.
type LMMBias struct {
	Offset float64 `json:"offset"`
	Vol    float64 `json:"vol"`
}

package query

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strconv"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// Limits on a request.
const (
	// MaxBytes is the longest body: room for a full batch, however it is indented.
	MaxBytes = 512 * events.MaxBatch
	// MaxSensitivityQueries is how many queries of a batch may ask for quote sensitivities, each
	// of which costs two fits a quote.
	MaxSensitivityQueries = 20

	// Rates beyond these are in the wrong unit.
	maxOffset = 0.2
	maxStrike = 0.3
	maxShift  = 0.2
)

func refuse(code events.RefusalCode, format string, args ...any) error {
	return &events.QueryError{Refusal: events.Refusal{Code: code, Reason: fmt.Sprintf(format, args...)}}
}

// Refusal returns an error of this package as it is sent, with the HTTP status that fits it.
func Refusal(err error) (refusal *events.Refusal, status int) {
	var refused *events.QueryError
	if !errors.As(err, &refused) {
		return &events.Refusal{Code: events.CodeUnavailable, Reason: err.Error()}, http.StatusServiceUnavailable
	}
	switch refused.Code {
	case events.CodeNoData:
		status = http.StatusNotFound
	case events.CodeOutsideModel:
		status = http.StatusUnprocessableEntity
	case events.CodeTooLarge:
		status = http.StatusRequestEntityTooLarge
	case events.CodeUnavailable:
		status = http.StatusServiceUnavailable
	default:
		status = http.StatusBadRequest
	}
	return &refused.Refusal, status
}

// FromURL reads a query from URL parameters. It refuses unknown ones, since a misspelt offset
// would otherwise get the ATM vol.
func FromURL(values url.Values) (q events.VolQuery, err error) {
	const advice = "use expiry, tenor, offset or strike, shift, cms_wing and quote_sensitivities"
	err = readParams(values, advice, "use a batch for several queries", map[string]any{
		"expiry": &q.Expiry, "tenor": &q.Tenor, "offset": &q.Offset, "strike": &q.Strike, "shift": &q.Shift,
		"quote_sensitivities": &q.QuoteSensitivities, "cms_wing": &q.CMSWing,
	})
	return q, err
}

// readParams sets the text, rate or switch that each parameter names. The two pieces of advice end the
// refusals of a parameter that is unknown, and of one that is repeated.
func readParams(values url.Values, ifUnknown, ifRepeated string, fields map[string]any) (err error) {
	for name, texts := range values {
		if len(texts) != 1 {
			return refuse(events.CodeBadQuery, "%.40q is given %d times: %s", name, len(texts), ifRepeated)
		}
		switch field := fields[name].(type) {
		case *string:
			*field = texts[0]
		case **float64:
			*field, err = parseRate(name, texts[0])
		case *bool:
			*field, err = parseSwitch(name, texts[0])
		default:
			err = refuse(events.CodeBadQuery, "unknown parameter %.40q: %s", name, ifUnknown)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func parseSwitch(name, text string) (bool, error) {
	on, err := strconv.ParseBool(text)
	if err != nil {
		return false, refuse(events.CodeBadQuery, "%s must be true or false, not %.40q", name, text)
	}
	return on, nil
}

func parseRate(name, text string) (*float64, error) {
	if len(text) > 0 && text[0] == ' ' { // a URL reads a plus sign as a space
		text = text[1:]
	}
	rate, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return nil, refuse(events.CodeBadQuery, "%s %.40q is not a number: send a decimal (50 bp = 0.005)", name, text)
	}
	return &rate, nil
}

// Request is what a request's body may hold.
type Request interface {
	events.VolQuery | events.VolBatch | events.SnapshotQuery | events.CapletQuery
}

// Decode reads a JSON request.
func Decode[T Request](body []byte) (request T, err error) {
	if len(body) > MaxBytes {
		return request, refuse(events.CodeTooLarge, "the request is above the limit of %d bytes; a batch holds at most %d queries", MaxBytes, events.MaxBatch)
	}
	if len(bytes.TrimSpace(body)) == 0 {
		return request, nil
	}
	var mistyped *json.UnmarshalTypeError
	switch err = json.Unmarshal(body, &request); {
	case err == nil:
		return request, nil
	case !errors.As(err, &mistyped):
		return request, refuse(events.CodeBadQuery, "the request is not valid JSON: %v", err)
	case mistyped.Field == "":
		return request, refuse(events.CodeBadQuery, `the request must be a JSON object, such as {"expiry":"5Y","tenor":"10Y"} or {"queries":[...]}`)
	}
	return request, refuse(events.CodeBadQuery, "%s cannot be a JSON %.40s (at byte %d)", mistyped.Field, mistyped.Value, mistyped.Offset)
}

// check validates a query and returns its place in the cube.
func check(q events.VolQuery) (period.Node, error) {
	if q.Expiry == "" || q.Tenor == "" {
		return period.Node{}, refuse(events.CodeBadQuery, "a query needs an expiry and a tenor, such as 5Y and 10Y")
	}
	node, err := period.ParseNode(q.Expiry, q.Tenor)
	if err != nil {
		return node, refuse(events.CodeBadQuery, "%v", err)
	}
	return node, checkStrike(q.Offset, q.Strike, q.Shift)
}

func checkStrike(offset, strike, shift *float64) error {
	if offset != nil && strike != nil {
		return refuse(events.CodeBadQuery, "give an offset or a strike, not both")
	}
	for _, rate := range []struct {
		name  string
		value *float64
		limit float64
	}{{"offset", offset, maxOffset}, {"strike", strike, maxStrike}, {"shift", shift, maxShift}} {
		if rate.value != nil && !(math.Abs(*rate.value) <= rate.limit) {
			return refuse(events.CodeBadQuery, "%s %g is not between -%g and %[3]g: send decimals (50 bp = 0.005, 4%% = 0.04)",
				rate.name, *rate.value, rate.limit)
		}
	}
	return nil
}

func checkBatch(batch events.VolBatch) error {
	switch n := len(batch.Queries); {
	case n == 0:
		return refuse(events.CodeBadQuery, `the batch is empty: send {"queries":[{"expiry":"5Y","tenor":"10Y"}]}`)
	case n > events.MaxBatch:
		return refuse(events.CodeTooLarge, "the batch has %d queries, above the limit of %d", n, events.MaxBatch)
	}
	costly := 0
	for _, q := range batch.Queries {
		if q.QuoteSensitivities {
			costly++
		}
	}
	if costly > MaxSensitivityQueries {
		return refuse(events.CodeTooLarge, "%d queries ask for quote sensitivities, above the limit of %d in a batch", costly, MaxSensitivityQueries)
	}
	return nil
}

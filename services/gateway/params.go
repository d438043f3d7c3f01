package gateway

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/services/gateway/internal/reply"
)

func badRequest(format string, args ...any) error {
	return reply.Errorf(http.StatusBadRequest, format, args...)
}

// parseParams refuses a malformed pair, which URL.Query would silently leave out.
func parseParams(r *http.Request) (url.Values, error) {
	params, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, badRequest("the query string cannot be read: %.200s", err)
	}
	return params, nil
}

// readParams also refuses unknown and repeated parameters: a misspelled one must not quietly give
// its default.
func readParams(r *http.Request, known ...string) (url.Values, error) {
	params, err := parseParams(r)
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if !slices.Contains(known, name) {
			return nil, badRequest("unknown parameter %.40q: this route takes %s", name, cmp.Or(strings.Join(known, ", "), "none"))
		}
		if len(params[name]) > 1 {
			return nil, badRequest("%s is given %d times: give it once", name, len(params[name]))
		}
	}
	return params, nil
}

// taking checks a request's parameters against those that a handler reads.
func taking(handler reply.Handler, known ...string) reply.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if _, err := readParams(r, known...); err != nil {
			return err
		}
		return handler(w, r)
	}
}

// countParam is zero for a parameter that was left out.
func countParam(params url.Values, name string, limit int) (int, error) {
	if !params.Has(name) {
		return 0, nil
	}
	count, err := strconv.Atoi(params.Get(name))
	if err != nil || count < 1 || count > limit {
		return 0, badRequest("%s %.40q: use a whole number from 1 to the limit of %d", name, params.Get(name), limit)
	}
	return count, nil
}

// timeParam reads an RFC 3339 time, or a date, which stands for timeOfDay on that day in UTC.
func timeParam(params url.Values, name string, timeOfDay time.Duration, absent time.Time) (time.Time, error) {
	if !params.Has(name) {
		return absent, nil
	}
	// An unescaped plus sign in a zone offset arrives as a space.
	text := strings.ReplaceAll(params.Get(name), " ", "+")
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return day.Add(timeOfDay), nil
	}
	moment, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return time.Time{}, badRequest("%s %.40q: write a time like 2025-02-10T16:00:00Z, or a date like 2025-02-10", name, params.Get(name))
	}
	return moment.UTC(), nil
}

// momentParam is timeParam for a market's own zone, where a time needs no offset and a date means its end.
func momentParam(params url.Values, name string, zone *time.Location) (time.Time, error) {
	text := params.Get(name)
	if day, err := time.ParseInLocation(time.DateOnly, text, zone); err == nil {
		return day.AddDate(0, 0, 1).Add(-time.Nanosecond).UTC(), nil
	}
	for _, layout := range []string{"2006-01-02T15:04", "2006-01-02T15:04:05"} {
		if moment, err := time.ParseInLocation(layout, text, zone); err == nil {
			return moment.UTC(), nil
		}
	}
	return timeParam(params, name, 0, time.Time{})
}

package export

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// volsOf gives a flat smile no wings: it has no shape, and a fit to flat wings would invent one.
func volsOf(event *events.Smile) []float64 {
	const flatNu = 1e-3
	vols := make([]float64, len(offsets))
	smile, err := codec.Smile(event)
	for i, offset := range offsets {
		switch {
		case offset == 0:
			vols[i] = event.ATM
		case err == nil && (event.Params.Nu > flatNu || event.Params.Beta != 0):
			if vol, err := smile.NormalVol(event.Forward + offset); err == nil && vol > 0 {
				vols[i] = vol
			}
		}
	}
	return vols
}

const cubeHeader = "time,market,type,curve,expiry,tenor,offset_bp,value,unit," +
	"forward_pct,annuity,years,sabr_model,alpha,beta,rho,nu,shift_pct,p,gamma,nu_ratio,status,basis,error_bp,age_s,sources"

// writeCubeCSV writes one table, with a row for each strike of each smile and then one for each pillar.
func writeCubeCSV(out io.Writer, m *marks) error {
	records := [][]string{strings.Split(cubeHeader, ",")}
	add := func(cells ...string) {
		row := make([]string, len(records[0]))
		copy(row, slices.Concat([]string{m.time.Format(time.RFC3339Nano), Text(m.Market)}, cells))
		records = append(records, row)
	}
	for i, s := range m.Smiles {
		p := s.Params
		node := slices.Concat([]string{
			number(s.Forward * percent), number(s.Annuity), number(s.Years), Text(s.Model),
			number(p.Alpha), number(p.Beta), number(p.Rho), number(p.Nu), number(p.Shift * percent), number(p.P),
			number(p.Gamma), number(p.NuRatio), Text(string(s.Status)),
		}, markCells(s))
		for j, vol := range m.vols[i] {
			if vol != 0 {
				add(append([]string{"normal_vol", "", Text(s.Expiry), Text(s.Tenor), number(offsets[j] * bp), number(vol * bp), "bp"}, node...)...)
			}
		}
	}
	for _, c := range m.curves {
		for _, p := range c.pillars {
			add("discount_factor", Text(c.name()), "", Text(p.Date), "", exact(p.DiscountFactor))
		}
	}
	return csv.NewWriter(out).WriteAll(records)
}

func exact(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// writeORE writes the market data format of the Open Source Risk Engine: a date, a key and a value on each line.
func writeORE(out io.Writer, m *marks) error {
	var text strings.Builder
	currency := currencyOf(m.Market)
	fmt.Fprintf(&text, "# %s at %s UTC: normal swaption vols by offset from the forward, and discount factors\n", plain(m.Market), stamp(m.time))
	if len(m.curves) == 0 {
		text.WriteString("# The market has no curve, and this format has no place for its forwards.\n")
	}
	for _, c := range m.curves {
		id := m.Market + "-" + strings.ToUpper(string(c.role))
		if c.index != "" {
			id = m.Market + "-" + c.index
		}
		for _, p := range c.pillars {
			fmt.Fprintf(&text, "%s DISCOUNT/RATE/%s/%s/%s %s\n", m.date, currency, id, p.Date, exact(p.DiscountFactor))
		}
	}
	written := map[period.Node]bool{}
	for i, smile := range m.Smiles {
		node := nodeOf(smile)
		if node.Expiry.IsDate() { // which the format does not allow
			node.Expiry = period.Period{Days: int(node.Expiry.Date - m.date)}
		}
		if written[node] || node.Expiry.Months == 0 && node.Expiry.Days <= 0 {
			continue
		}
		written[node] = true
		for j, vol := range m.vols[i] {
			strike := "ATM"
			if offsets[j] != 0 {
				strike = fmt.Sprintf("Smile/%.4f", offsets[j])
			}
			if vol != 0 {
				fmt.Fprintf(&text, "%s SWAPTION/RATE_NVOL/%s/%s/%s/%s %.12f\n", m.date, currency, node.Expiry, node.Tenor, strike, vol)
			}
		}
	}
	_, err := io.WriteString(out, text.String())
	return err
}

// currencyOf gives ISO 4217's code for no currency to a market whose name shows none.
func currencyOf(market string) string {
	if code := datum.IndexIn(market).Currency; code != "" {
		return code
	}
	code, _, _ := strings.Cut(strings.ToUpper(market), "-")
	if word, _ := curve.MarketWord(code); len(word) == len("USD") {
		return code
	}
	return "XXX"
}

// Package lenient reads numbers, periods and dates as people type them and spreadsheets save them.
// What could mean two things is reported, never guessed.
package lenient

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Clean trims text and gives its characters their plain forms: full-width digits, typographic
// minus signs, unusual spaces, and the marks with which a spreadsheet keeps a cell as text.
func Clean(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		text = strings.Map(plainRune, norm.NFKC.String(text))
	}
	text = strings.TrimSpace(text)
	if inner, ok := strings.CutPrefix(text, `="`); ok {
		text = strings.TrimSuffix(inner, `"`)
	}
	if n := len(text); n >= 2 && text[0] == text[n-1] && (text[0] == '"' || text[0] == '\'') {
		text = text[1 : n-1]
	}
	return strings.TrimSpace(strings.TrimPrefix(text, "'"))
}

func plainRune(r rune) rune {
	switch {
	case r == '−' || unicode.Is(unicode.Pd, r):
		return '-'
	case r == '×':
		return 'x'
	case unicode.IsSpace(r):
		return ' '
	case unicode.In(r, unicode.Cc, unicode.Cf):
		return -1
	}
	return r
}

// Missing reports whether a clean cell says that there is no value.
func Missing(cell string) bool {
	if strings.Trim(cell, "-.") == "" {
		return true
	}
	if cell[0] == '#' { // a spreadsheet's error, in any language; a row of them is a number that did not fit
		return strings.Trim(cell, "#") != ""
	}
	if cell[0] <= '9' {
		return false
	}
	switch strings.ToLower(cell) {
	case "n/a", "na", "n.a.", "n.a", "nan", "null", "none", "nil", "nd", "n/d", "missing", "<na>", `\n`:
		return true
	}
	return false
}

var afterAcronym = regexp.MustCompile(`([A-Z]{2})([A-Z][a-z]{2})`)

// Words splits text into runs of letters, in lower case, runs of digits, and percent signs.
// CamelCase is split too.
func Words(text string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range afterAcronym.ReplaceAllString(text, "$1 $2") {
		if unicode.IsDigit(r) != unicode.IsDigit(previous) || unicode.IsUpper(r) && unicode.IsLower(previous) || r == '%' || previous == '%' {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '%' })
}

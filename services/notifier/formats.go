package notifier

import (
	"fmt"
	"strings"

	"github.com/volstream/volstream/events"
)

// format makes a webhook's body. A summary may quote a refused tick, so each format puts it where
// the service reads no markup, or escapes it.
type format func(*events.Alert) any

var formats = map[string]format{
	"":            eventBody,
	"json":        eventBody,
	"slack":       slackBody,
	"teams":       teamsBody,
	"google-chat": googleChatBody,
}

// maxChatText is the most that Slack takes in a section, and well within the others' limits.
const maxChatText = 3000

// invisible is a zero-width space, which breaks up markup that has no escape.
const invisible = "\u200b"

var (
	// markupEscaper stops tags, links and mentions.
	markupEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@"+invisible)
	// cardEscaper stops an Adaptive Card's {{DATE()}} and {{TIME()}}, which work even in plain text.
	cardEscaper = strings.NewReplacer("{", "{"+invisible)
)

type object = map[string]any

// eventBody is the event itself, with a line of text.
func eventBody(alert *events.Alert) any {
	text := fmt.Sprintf("[%s] %s: %s", alert.State, alert.Market, alert.Summary)
	return struct {
		*events.Alert
		Text string `json:"text"`
	}{alert, markupEscaper.Replace(text)}
}

// slackBody is a Block Kit message. Its top-level text is what a notification shows.
func slackBody(alert *events.Alert) any {
	text := chatText(title(alert)+"\n"+alert.Summary, markupEscaper)
	section := object{"type": "section", "text": object{"type": "plain_text", "text": text, "emoji": false}}
	return object{"text": chatText(title(alert), markupEscaper), "mrkdwn": false, "blocks": []object{section}}
}

// teamsBody is an Adaptive Card. It uses TextRuns, since a TextBlock would read Markdown.
func teamsBody(alert *events.Alert) any {
	paragraph := func(text, weight string) object {
		run := object{"type": "TextRun", "text": chatText(text, cardEscaper), "weight": weight}
		return object{"type": "RichTextBlock", "inlines": []object{run}}
	}
	card := object{
		"$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
		"type":    "AdaptiveCard",
		"version": "1.2",
		"body":    []object{paragraph(title(alert), "bolder"), paragraph(alert.Summary, "default")},
	}
	attachment := object{"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": nil, "content": card}
	return object{"type": "message", "attachments": []object{attachment}}
}

// googleChatBody is a card, whose paragraphs are HTML. The markup of a text message has no escape.
func googleChatBody(alert *events.Alert) any {
	paragraph := func(html string) object { return object{"textParagraph": object{"text": html}} }
	heading := chatText(title(alert), markupEscaper)
	widgets := []object{paragraph("<b>" + heading + "</b>"), paragraph(chatText(alert.Summary, markupEscaper))}
	card := object{"sections": []object{{"widgets": widgets}}}
	return object{"fallbackText": heading, "cardsV2": []object{{"cardId": "alert", "card": card}}}
}

// title is like "[firing] USD-SOFR 5Yx10Y: atm_jump (critical)".
func title(alert *events.Alert) string {
	place := alert.Market
	if alert.Expiry != "" {
		place += " " + alert.Expiry + "x" + alert.Tenor
	}
	text := fmt.Sprintf("[%s] %s: %s", alert.State, place, alert.Rule)
	if alert.Severity != "" {
		text += " (" + string(alert.Severity) + ")"
	}
	return text
}

// chatText escapes text, and cuts it short between two characters if it is then too long.
func chatText(text string, escaper *strings.Replacer) string {
	const ellipsis = "…"
	var out strings.Builder
	for _, character := range text {
		escaped := escaper.Replace(string(character))
		if out.Len()+len(escaped)+len(ellipsis) > maxChatText {
			return out.String() + ellipsis
		}
		out.WriteString(escaped)
	}
	return out.String()
}

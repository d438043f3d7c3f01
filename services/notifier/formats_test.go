package notifier_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/notifier"
)

func bodyIn(t *testing.T, format, summary string) []byte {
	hook := newMock(t)
	event := alert("a", events.AlertFiring)
	event.Summary = summary
	newRig(t, notifier.Config{WebhookURL: hook.URL, WebhookFormat: format}).send(event)
	return hook.accepted[0]
}

func TestChatBodiesKeepTextAsText(t *testing.T) {
	const (
		summary = `*a* [b](c) <!channel> <users/all> @here {{DATE(x)}} & "d"`
		escaped = `*a* [b](c) &lt;!channel&gt; &lt;users/all&gt; @\u200bhere {{DATE(x)}} &amp; \"d\"`
		inCard  = `*a* [b](c) <!channel> <users/all> @here {\u200b{\u200bDATE(x)}} & \"d\"`
		title   = `[firing] USD-SOFR 5Yx10Y: fit_error (warning)`
	)
	for format, want := range map[string]string{
		"slack": `{"text":"` + title + `","mrkdwn":false,"blocks":[
			{"type":"section","text":{"type":"plain_text","emoji":false,"text":"` + title + `\n` + escaped + `"}}]}`,
		"teams": `{"type":"message","attachments":[{
			"contentType":"application/vnd.microsoft.card.adaptive","contentUrl":null,"content":{
			"$schema":"http://adaptivecards.io/schemas/adaptive-card.json","type":"AdaptiveCard","version":"1.2","body":[
			{"type":"RichTextBlock","inlines":[{"type":"TextRun","weight":"bolder","text":"` + title + `"}]},
			{"type":"RichTextBlock","inlines":[{"type":"TextRun","weight":"default","text":"` + inCard + `"}]}]}}]}`,
		"google-chat": `{"fallbackText":"` + title + `","cardsV2":[{"cardId":"alert","card":{"sections":[{"widgets":[
			{"textParagraph":{"text":"<b>` + title + `</b>"}},{"textParagraph":{"text":"` + escaped + `"}}]}]}}]}`,
	} {
		if diff := cmp.Diff(decode[any](t, []byte(want)), decode[any](t, bodyIn(t, format, summary))); diff != "" {
			t.Errorf("%s: %s", format, diff)
		}
	}
}

func TestALongSummaryFitsSlacksLimit(t *testing.T) {
	type message struct {
		Blocks []struct{ Text struct{ Text string } }
	}
	text := decode[message](t, bodyIn(t, "slack", strings.Repeat("<", 2000))).Blocks[0].Text.Text
	if len(text) > 3000 || !strings.HasSuffix(text, "&lt;…") {
		t.Errorf("%d bytes, ending in %q", len(text), text[len(text)-10:])
	}
}

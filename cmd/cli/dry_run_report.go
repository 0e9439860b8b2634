package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/gateway/capture"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// wordedReport is a dry run's report, with the request log's words for its causes.
type wordedReport struct {
	gateway.DryRunReport

	// Words has the sentence for each cause and each mistake in the report.
	Words        map[string]string `json:"words"`
	NeverChecked []string          `json:"never_checked"`
}

var neverChecked = []string{
	"timestamps against the clock, and operating hours",
	"whether tokens are valid",
	"repeats of X-EXTERNAL-ID and of references",
	"rates, daily and monthly totals, and balances",
	"customers' wallets, fraud rules and the firewall",
	"whether a backend is paused or reachable, and what it would answer",
}

var gapWords = map[gateway.Gap]string{
	gateway.GapAddress:     "the whitelist, since the capture has no address",
	gateway.GapCertificate: "the client certificate, since the capture has none",
	gateway.GapConsentPage: "anything of service 10, which a consumer's browser calls",
	gateway.GapCustomerToken: "the body beside a customer token. " +
		"Gerbang will refuse the old gateway's, so those consumers must link again",
}

func wordReport(ctx context.Context, found gateway.DryRunReport) wordedReport {
	ctx = locale.With(ctx, models.English)
	words := map[string]string{}
	for _, client := range found.Clients {
		for _, group := range client.Refusals {
			words[group.Cause] = locale.T(ctx, group.Cause)
			if group.Mistake != "" {
				words[group.Mistake] = locale.T(ctx, "mistake."+group.Mistake)
			}
		}
	}
	return wordedReport{DryRunReport: found, Words: words, NeverChecked: neverChecked}
}

func (r wordedReport) print(term terminal) {
	for _, client := range r.Clients {
		r.printClient(term, client)
	}
	for _, group := range r.Unreadable {
		term.printf("Not read, since %s\n  %s\n\n", group.Why, r.name(group.Lines))
	}
	term.printf("Requests: %d. Gerbang would refuse: %d.\n", r.Requests, r.Refused)
	term.printf("A dry run never checks:\n  - %s\n", strings.Join(r.NeverChecked, "\n  - "))
}

func (r wordedReport) printClient(term terminal, client *gateway.ClientTrials) {
	name := "No client id"
	if client.ClientID != "" {
		name = fmt.Sprintf("%s (%s)", client.ClientID, cmp.Or(client.Partner, "not known"))
	}
	term.printf("%s: %d of %d would be refused\n", name, client.Refused, client.Requests)
	for _, group := range client.Refusals {
		term.printf("  %s %s\n", group.Code, group.Message)
		term.printf("    %s\n", r.why(group.Reason))
		if len(group.Examples) > 0 {
			term.printf("    such as %s\n", strings.Join(group.Examples, ", "))
		}
		term.printf("    %s\n", r.name(group.Lines))
	}
	for _, gap := range slices.Sorted(maps.Keys(client.Unchecked)) {
		term.printf("  Not checked in %d: %s.\n", client.Unchecked[gap], gapWords[gap])
	}
	term.printf("\n")
}

func (r wordedReport) why(reason gateway.Reason) string {
	switch {
	case reason.Mistake != "":
		return r.Words[reason.Cause] + " " + r.Words[reason.Mistake]
	case reason.NotExamined:
		return r.Words[reason.Cause] + " These were not examined for a mistake."
	}
	return r.Words[reason.Cause]
}

// name lists the first of some lines, or of a HAR file's entries.
func (r wordedReport) name(lines []int) string {
	const maxListed = 20
	one := "line "
	many := "lines "
	if r.Format == capture.HAR {
		one = "entry "
		many = "entries "
	}
	var listed []string
	for _, number := range lines[:min(len(lines), maxListed)] {
		listed = append(listed, strconv.Itoa(number))
	}
	switch {
	case len(lines) == 1:
		return one + listed[0]
	case len(lines) > maxListed:
		more := len(lines) - maxListed
		return fmt.Sprintf("%s%s and %d more", many, strings.Join(listed, ", "), more)
	}
	return many + strings.Join(listed, ", ")
}

package models

// SandboxNumber is a customer number with a scripted outcome. Any other
// succeeds.
type SandboxNumber struct {
	Number, Outcome string // Outcome names its description
	Refusal         *Error
	Pending         bool
	Settles         TopupStatus // after SandboxDelay, unless it is empty
	Unanswered      bool        // it succeeds, and its caller is told of a timeout
	Unstored        *Error      // refuses it, and stores nothing
	InProgress      bool        // service 39 answers 202 about it
}

// SandboxNumbers lists them all.
var SandboxNumbers = []SandboxNumber{
	{Number: "6281100000001", Outcome: "unknown", Refusal: ErrUnknownCustomer},
	{Number: "6281100000002", Outcome: "frozen", Refusal: ErrWalletFrozen},
	{Number: "6281100000003", Outcome: "over_limit", Refusal: ErrWalletFull},
	{Number: "6281100000004", Outcome: "succeeds_later", Pending: true, Settles: TopupSucceeded},
	{Number: "6281100000005", Outcome: "fails_later", Pending: true, Settles: TopupFailed},
	{Number: "6281100000006", Outcome: "times_out", Unanswered: true},
	{Number: "6281100000007", Outcome: "stays_pending", Pending: true},
	{Number: "6281100000008", Outcome: "breaks", Unstored: ErrSimulated},

	// These give the codes that ASPI's scenarios, and DANA's, expect.
	{Number: "6281100000011", Outcome: "inactive", Refusal: ErrWalletClosed},
	{Number: "6281100000012", Outcome: "above_maximum", Refusal: ErrAboveMaximum},
	{Number: "6281100000013", Outcome: "inconsistent", Unstored: ErrInconsistent},
	{Number: "6281100000014", Outcome: "in_progress", Pending: true, InProgress: true},
	{Number: "6281100000015", Outcome: "no_funds", Refusal: ErrNoFunds},
	{Number: "6281100000016", Outcome: "general_error", Unstored: ErrSimulatedGeneral},
}

// SandboxScript returns the script of a number, which is the zero one for most.
func SandboxScript(number string) SandboxNumber {
	for _, script := range SandboxNumbers {
		if script.Number == number {
			return script
		}
	}
	return SandboxNumber{}
}

// Trial is one line of the go-live checklist: something that a partner's
// program must have met in the sandbox.
type Trial struct {
	Name     string       `json:"name"`
	Group    ServiceGroup `json:"group,omitzero"` // if it is a call of forwarded services
	Evidence []APIRequest `json:"evidence"`       // empty until it has
	Archived bool         `json:"-"`              // it is no longer in the request log
}

// Checklist is the trials that a partner's services call for.
type Checklist []Trial

// Passed counts the trials that have been met.
func (c Checklist) Passed() int {
	count := 0
	for _, trial := range c {
		if len(trial.Evidence) > 0 {
			count++
		}
	}
	return count
}

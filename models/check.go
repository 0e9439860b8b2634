package models

// Health is how a Check came out.
type Health string

// The outcomes. A warning is a gap that does not stop Gerbang from working.
const (
	Healthy Health = "ok"
	Warning Health = "warn"
	Failing Health = "FAIL"
)

// Check is one thing that has been examined of an installation, in words for its
// operator.
type Check struct {
	Name       string
	Health     Health
	Found, Fix string
}

// Passed returns a check that needs nothing done.
func Passed(name, found string) Check {
	return Check{Name: name, Health: Healthy, Found: found}
}

// Warned returns a check that has found a gap.
func Warned(name, found, fix string) Check {
	return Check{Name: name, Health: Warning, Found: found, Fix: fix}
}

// Failed returns a check that has found a fault.
func Failed(name, found, fix string) Check {
	return Check{Name: name, Health: Failing, Found: found, Fix: fix}
}

package reports_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func hasFigure(o models.Obligation, key string) bool {
	return slices.ContainsFunc(o.Figures, func(f models.Figure) bool { return f.Key == key })
}

func TestAControlThatIsRunElsewhereIsEvidencedByADocumentInDate(t *testing.T) {
	w := New(t)
	topics := map[string]models.Topic{
		"backups":         models.ExternalBackups,
		"fraud_detection": models.ExternalFraudSystem,
		"firewall":        models.ExternalFirewall,
	}
	for name, topic := range topics {
		own := obligation(t, w, name)
		Equal(t, name+" with no document", own.Level, models.NotMet)
		file(t, w, w.As(models.Admin), 0, topic, 0)
		filed := obligation(t, w, name)
		Equal(t, name+" with one", filed.Level, models.Evidenced)
		Equal(t, name+": first figure", filed.Figures[0].Key, "figure.run_elsewhere")
		Equal(t, name+" still says what was measured", hasFigure(filed, own.Figures[0].Key), true)
	}
	_, err := w.FileEntry(
		t.Context(), w.As(models.Officer), w.Alfa.ID, models.ExternalFirewall, "Contoh", 9)
	Equal(t, "in a partner's register", models.KindOf(err), models.Invalid)

	w.Clock.Advance(24 * time.Hour)
	for name := range topics {
		overdue := obligation(t, w, name)
		Equal(t, name+" once it is overdue", overdue.Level, models.NotMet)
		Equal(t, name+" says why", hasFigure(overdue, "figure.overdue"), true)
	}
}

func TestRowsAboutTopupsAndConsumersFollowWhoAnswers(t *testing.T) {
	w := New(t)
	expectConsumers := func(figure string) {
		t.Helper()
		for _, name := range []string{"b2b2c_token", "b2b2c_headers", "consumer_factors"} {
			o := obligation(t, w, name)
			Equal(t, name+": level", o.Level, models.BeyondReach)
			Equal(t, name+": figure", o.Figures[0].Key, figure)
		}
	}
	Must(t, w.Route(t.Context(), models.Off, models.ServiceTopup))
	expectConsumers("figure.no_consumers")
	expect(t, w, "retention", models.Enforced, 2, 2)

	w.Forward(http.NotFound, models.ServiceCustomerToken)
	expectConsumers("figure.consumers_at_backend")
	transport := obligation(t, w, "tls").Figures
	overTLS := transport[len(transport)-1]
	Equal(t, "backends", overTLS.Of, 1)
	Equal(t, "backends over TLS", overTLS.Count, 0)
}

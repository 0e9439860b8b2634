package web_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web"
)

func TestANodeGoesOnServingWhileANewerOneAddsColumns(t *testing.T) {
	t.Parallel()
	w := New(t)
	calledBack := make(chan struct{}, 100)
	w.Receive(
		w.Alfa,
		models.CallbackFormats[0],
		func(http.ResponseWriter, *http.Request) { calledBack <- struct{}{} },
	)
	n, migration := serve(t, w, new(web.Server)), w.Connect()
	for round := range 3 {
		alfa, reference := n.client(w.Alfa.Live).WithToken(), fmt.Sprint("r", round)
		Equal(t, "a top-up", alfa.Topup(reference, Wallet, "10000.00").Send().Code, "2003800")
		Equal(t, "its status", alfa.Status(reference).Send().Code, "2003900")
		Eventually(t, "it is called back", func() bool { return len(calledBack) > round })
		w.Edit(w.Bravo, models.Form{"rate_limit": fmt.Sprint(100 + round)})
		Must(t, errors.Join(w.Verify(), w.VerifyAudit()))

		// Each table on its own, as a lock on them all could deadlock with the node's chores.
		for _, table := range Value[[]string](w, `select array_agg(tablename::text) from pg_tables where schemaname = 'public' and tablename not like 'goose%'`) {
			_, err := migration.Exec(
				t.Context(),
				fmt.Sprintf(`alter table %s add column %[1]s_added_%d int not null default 0`, table, round),
			)
			Must(t, err)
		}
	}
}

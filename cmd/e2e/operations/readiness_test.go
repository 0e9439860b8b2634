package operations_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestWithoutItsDatabaseGerbangLivesButIsNotReady(t *testing.T) {
	w := New(t)
	url := e2etest.Launch(
		t,
		"serve",
		"--listen", "127.0.0.1:0",
		"--database-url", w.Config.DatabaseURL,
		"--master-key-file", w.Config.MasterKeyFile,
	).Await(`serving at (\S+)`)
	Equal(t, "at first", e2etest.StatusOf(t, url+"/readyz"), http.StatusOK)

	name := Value[string](w, `select current_database()`)
	admin, err := pgx.Connect(t.Context(), EmptyDatabase(t))
	Must(t, err)
	defer admin.Close(context.Background())
	allow := func(allowed bool) {
		_, err := admin.Exec(
			t.Context(),
			fmt.Sprintf(`alter database %s allow_connections %t`, name, allowed),
		)
		Must(t, err)
	}
	allow(false)
	_, err = admin.Exec(
		t.Context(),
		`select pg_terminate_backend(pid, 10000) from pg_stat_activity where datname = $1`,
		name,
	)
	Must(t, err)
	Equal(t, "/healthz while it is away", e2etest.StatusOf(t, url+"/healthz"), http.StatusOK)
	Equal(t, "/readyz while it is away", e2etest.StatusOf(t, url+"/readyz"),
		http.StatusServiceUnavailable)
	client := snaptest.Client{Client: w.Alfa.Live, URL: url, Now: w.Clock.Now}
	Equal(t, "a top-up", client.Topup("r", Wallet, "10000.00").Send().Code, "5003801")

	allow(true)
	Eventually(t, "it has recovered", func() bool {
		return e2etest.StatusOf(t, url+"/readyz") == http.StatusOK
	})
}

// Package store is the one way to PostgreSQL.
//
// # Connections
//
//   - db.go opens and closes the database.
//   - pool.go holds one server's connections, and shares.go rations them.
//   - credentials.go reads renewed certificates and passwords.
//   - health_check.go notices an outage, and sockets.go cuts off a dead host.
//   - replica.go sends the reads that may lag to a standby.
//   - disk_space.go notices a full disk.
//   - migrate.go applies the files in migrations/.
//
// # Transactions
//
//   - tx.go begins and commits them, and locks.go has the advisory locks.
//   - journal.go gathers their audit events, and reports of tampering.
//   - idle_transactions.go ends those of a node that has gone silent.
//   - await_writers.go waits for those that are under way.
//
// # Queries
//
//   - query.go reads rows, with GORM or plain SQL.
//   - filter.go and pagination.go narrow and page a list.
//   - batch.go sends several statements in one round trip, and begin.go begins a
//     transaction in that trip.
//   - bulk_write.go writes many rows with one statement.
//   - call_batcher.go answers many callers with one query.
//   - group_queue.go commits many callers' requests together.
//   - prepared_queries.go keeps queries working through a migration.
//   - settings.go, cached_setting.go and throttle.go serve two shared tables.
//
// # Sealed rows
//
//   - sealed_table.go reads and writes rows that carry a MAC.
//   - seal_format.go computes that MAC.
//   - verify_query.go checks the rows of one query, and verify_all.go all rows.
//   - signing_keys.go and key_cache.go hold the keys.
//   - reseal.go moves the rows to a new key.
//
// # Background work
//
//   - jobs.go runs queued, scheduled and repeated work.
//   - dispatcher.go works through a table of outbound calls.
//   - tasks.go tracks what fails on this node, and failures.go on all nodes.
package store

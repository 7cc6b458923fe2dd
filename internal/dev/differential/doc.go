// Package differential holds one test. It trains on seeded problems with awkward
// numbers, and compares each model with that of a dense solver which shares no
// code with the product and works to 32 digits. For a long run:
//
//	go test ./internal/dev/differential -v -timeout 1h -problems 5000
package differential

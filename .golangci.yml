version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - misspell
    - unconvert
    - unparam
  settings:
    misspell:
      ignore-rules: [optimiser]
formatters:
  enable:
    - gofmt

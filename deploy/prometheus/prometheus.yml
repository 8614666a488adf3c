global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: streamentropy  # rules.yml looks for this name
    authorization:
      credentials_file: /run/secrets/streamentropy_token
    static_configs:
      - targets: ["service:8765"]

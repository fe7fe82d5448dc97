destination: out/site
template:
  bootstrap: 5

reference:
  - title: Fit
    contents: [dyadj, dyadj_control, update.dyadj, dyadj-designs]
  - title: Prepare the data
    contents: [dyadj_panel, dyadj_files, dyadj_table, dyadj-data]
  - title: Read the result
    contents:
      - print.dyadj
      - dyadj_result
      - confint.dyadj_result
      - plot.dyadj_result
      - predict.dyadj_result
      - dyadj-other-packages
  - title: Ask further questions
    contents:
      - aggregate.dyadj_result
      - dyadj_contrast
      - dyadj_curve
      - dyadj_sensitivity
      - dyadj_distribution
      - dyadj_diagnose
  - title: Plan and report
    contents: [dyadj_power, dyadj_report]
  - title: Bring your own models
    contents: [dyadj_learner]
  - title: Simulate
    contents: [sim_lorenz96, sim_streaming, true_effects, dyadj_study, print.dyadj_study]

articles:
  - title: Use
    navbar: ~
    contents: [switching, real-data, ab-test, large-data]
  - title: Understand
    navbar: Understand
    contents: [method, models, performance, paper, dyadj]

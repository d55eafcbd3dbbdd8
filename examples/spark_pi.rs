//! Runs SparkPi on YARN without Kubernetes, and then submits and kills a job that waits.
//!
//!     cargo run --example spark_pi --no-default-features -- "$HADOOP_CONF_DIR" spark 3.5.10

use std::error::Error;
use std::io::stdout;

use spark_yarn_operator::{Client, Config, Job, LogFile, Spark, State};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, user, version] = &arguments[..] else {
        return Err("give Hadoop's configuration folder, a user and Spark's version".into());
    };
    let client = Client::new(&Config::new(folder).user(user))?;
    let spark = Spark::new(version, format!("hdfs:///apps/spark/{version}/spark-libs.zip"));
    let job = Job::new("hdfs:///apps/examples/spark-pi.jar")
        .argument("10")
        .conf("spark.executor.instances", "1");

    let staged = client.stage(&spark, &job).await?;
    println!("staged: {:?}", client.state(staged.run()).await?);
    let run = staged.submit().await?;
    println!("{}: {:?}", run.id(), client.wait(&run).await?);
    client.driver_log(&run, LogFile::Stdout, stdout()).await?;

    let parked_job = job.conf("spark.yarn.queue", "parked");
    let waiting = client.stage(&spark, &parked_job).await?.submit().await?;
    client.kill(&waiting).await?;
    if let State::Failed { reason, message, .. } = client.wait(&waiting).await? {
        println!("{}: {reason}: {message}", waiting.id());
    }
    Ok(())
}
